"""Families, likelihood and checks for measured synaptic weights."""
