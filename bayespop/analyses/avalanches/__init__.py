"""Laws for the sizes and durations of avalanches."""
