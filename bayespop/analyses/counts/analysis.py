"""How many units fire together?"""

from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.analyses.counts.comparison import RasterComparison
from bayespop.analyses.counts.fitted import RasterFit
from bayespop.analyses.counts.observations import CountObservations
from bayespop.analyses.counts.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(CountObservations, CountCandidate, PRESENTER, RasterFit, RasterComparison)
