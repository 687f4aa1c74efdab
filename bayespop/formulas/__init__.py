"""The mathematics, as PyTensor expressions that are stable without graph rewrites."""
