"""How the answer depends on the bin width and on the number of units."""
