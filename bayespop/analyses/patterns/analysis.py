"""Which units fire together?"""

from bayespop.analyses.patterns.families import candidate
from bayespop.analyses.patterns.fitted import PatternComparison, PatternFit
from bayespop.analyses.patterns.observations import PatternObservations
from bayespop.analyses.patterns.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(PatternObservations, candidate, PRESENTER, PatternFit, PatternComparison)
