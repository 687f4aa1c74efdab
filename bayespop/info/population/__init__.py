"""Mutual information between a stimulus and a population's response (Huang & Zhang 2019)."""

from bayespop.info.population.continuous import continuous_information
from bayespop.info.population.discrete import mutual_information
from bayespop.info.population.expression import information_expression

__all__ = ["continuous_information", "information_expression", "mutual_information"]
