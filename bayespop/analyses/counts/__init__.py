"""Models of how many units are active together."""
