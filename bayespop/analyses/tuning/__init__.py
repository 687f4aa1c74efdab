"""Tuning models for trial counts, and the information that they imply."""
