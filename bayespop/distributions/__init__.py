"""PyMC distributions: thin classes over `bayespop.formulas`."""
