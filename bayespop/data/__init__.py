"""The kinds of data that can be fitted. Nothing here imports PyMC."""
