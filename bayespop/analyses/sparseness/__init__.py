"""Sparseness from a full table of units × stimuli."""
