"""Reading what sparseness is estimated from."""
