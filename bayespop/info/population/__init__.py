"""Mutual information between a stimulus and a population's response (Huang & Zhang 2019)."""
