"""Which units fire together: the models in which each unit keeps its own rate."""
