"""Models, samplers, fits, comparisons and checks, for every kind of data."""
