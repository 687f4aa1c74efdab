"""The information that Hebbian weights hold about stored patterns (Fan & Mysore 2024)."""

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
    "hebbian_sums",
    "information_per_synapse",
    "synaptic_entropy",
    "synaptic_information",
    "synaptic_patterns",
    "synaptic_study",
    "synaptic_synergy",
]
