"""Mutual information of population codes and of synapses, in nats unless `base` is given."""

from bayespop.info.population.continuous import continuous_information
from bayespop.info.population.discrete import mutual_information
from bayespop.info.population.expression import information_expression
from bayespop.info.synaptic.information import (
    information_per_synapse,
    synaptic_entropy,
    synaptic_information,
    synaptic_synergy,
)
from bayespop.info.synaptic.simulation import hebbian_sums, synaptic_patterns
from bayespop.info.synaptic.study import SynapticStudy, synaptic_study

__all__ = [
    "SynapticStudy",
    "continuous_information",
    "hebbian_sums",
    "information_expression",
    "information_per_synapse",
    "mutual_information",
    "synaptic_entropy",
    "synaptic_information",
    "synaptic_patterns",
    "synaptic_study",
    "synaptic_synergy",
]
