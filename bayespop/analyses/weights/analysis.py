"""Which law do synaptic weights follow, and how much can they store?"""

from bayespop.analyses.weights.candidate import WeightCandidate
from bayespop.analyses.weights.fitted import WeightsFit
from bayespop.analyses.weights.observations import WeightObservations
from bayespop.analyses.weights.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(WeightObservations, WeightCandidate, PRESENTER, WeightsFit)
