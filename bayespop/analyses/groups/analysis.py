"""Do conditions or recordings differ in how many units fire together?"""

from bayespop.analyses.groups.candidate import GroupsCandidate
from bayespop.analyses.groups.comparison import GroupsComparison
from bayespop.analyses.groups.fitted import GroupsFit
from bayespop.analyses.groups.observations import GroupsObservations
from bayespop.analyses.groups.report import PRESENTER
from bayespop.inference.analysis import Analysis

ANALYSIS = Analysis(GroupsObservations, GroupsCandidate, PRESENTER, GroupsFit, GroupsComparison)
