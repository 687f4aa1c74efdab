"""Which units fire together?"""

from bayespop.analyses.patterns.candidate import PatternCandidate
from bayespop.analyses.patterns.fitted import PatternComparison, PatternFit
from bayespop.analyses.patterns.observations import PatternObservations
from bayespop.analyses.patterns.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(PatternObservations, PatternCandidate, PRESENTER, PatternFit, PatternComparison)
