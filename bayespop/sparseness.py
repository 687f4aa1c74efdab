"""Sparseness, the share of stimuli to which a neuron responds (Waydo et al. 2006).

This is for recordings that are reduced to counts. A full table of units × stimuli is a
`bayespop.ResponseTable`, for `bayespop.fit` and `bayespop.compare`.
"""

from bayespop.analyses.sparseness.derived import (
    chance_of_no_response,
    neurons_per_stimulus,
    stimuli_needed,
    stimuli_per_neuron,
)
from bayespop.analyses.sparseness.estimates import Estimate, estimate, load
from bayespop.analyses.sparseness.laws import (
    conditional_pmf,
    counts_pmf,
    evocative_pmf,
    new_stimuli_pmf,
    responsive_pmf,
    selectivity_pmf,
)
from bayespop.analyses.sparseness.pooling import PartiallyPooled, partially_pooled
from bayespop.analyses.sparseness.posteriors import (
    Posterior,
    average_posterior,
    joint_posterior,
    neuron_posterior,
    posterior,
)
from bayespop.data.recording_counts import Recordings
from bayespop.io.sparseness.read import read

__all__ = [
    "Estimate",
    "PartiallyPooled",
    "Posterior",
    "Recordings",
    "average_posterior",
    "chance_of_no_response",
    "conditional_pmf",
    "counts_pmf",
    "estimate",
    "evocative_pmf",
    "joint_posterior",
    "load",
    "neuron_posterior",
    "neurons_per_stimulus",
    "new_stimuli_pmf",
    "partially_pooled",
    "posterior",
    "read",
    "responsive_pmf",
    "selectivity_pmf",
    "stimuli_needed",
    "stimuli_per_neuron",
]
