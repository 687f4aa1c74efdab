"""To what share of stimuli does a neuron respond? From a full table of responses."""

from bayespop.analyses.sparseness.candidate import SparsenessCandidate
from bayespop.analyses.sparseness.observations import SparsenessObservations
from bayespop.analyses.sparseness.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(SparsenessObservations, SparsenessCandidate, PRESENTER)
