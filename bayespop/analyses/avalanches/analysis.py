"""Do the sizes or durations of avalanches follow a power law?"""

from bayespop.analyses.avalanches.candidate import AvalancheCandidate
from bayespop.analyses.avalanches.observations import AvalancheObservations
from bayespop.analyses.avalanches.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(AvalancheObservations, AvalancheCandidate, PRESENTER)
