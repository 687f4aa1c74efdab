"""Moments, entropy, interactions, thermodynamics and avalanches. Nothing here compiles."""

from bayespop.data.avalanches import Avalanches, avalanches
from bayespop.stats.dependence import dependence_weight
from bayespop.stats.moments import entropy, heat_capacity, mean, var
from bayespop.stats.natural_parameters import interactions
from bayespop.stats.tempering import tempered

__all__ = [
    "Avalanches",
    "avalanches",
    "dependence_weight",
    "entropy",
    "heat_capacity",
    "interactions",
    "mean",
    "tempered",
    "var",
]
