"""How much does a population's response say about the stimulus?"""

from bayespop.analyses.tuning.candidate import TuningCandidate
from bayespop.analyses.tuning.fitted import ResponsesFit
from bayespop.analyses.tuning.observations import TuningObservations
from bayespop.analyses.tuning.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(TuningObservations, TuningCandidate, PRESENTER, ResponsesFit)
