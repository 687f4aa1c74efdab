"""The table of pattern families."""

from bayespop.analyses.patterns.common_input import CommonInput, Factor, SkewedInput
from bayespop.analyses.patterns.course.memory import InputWithMemory
from bayespop.analyses.patterns.course.states import States
from bayespop.analyses.patterns.family import PatternFamily
from bayespop.analyses.patterns.independent import Independent
from bayespop.analyses.patterns.pairwise import Pairwise
from bayespop.analyses.patterns.through_count import Coupled, Exponential, Polylog, ShiftedGeometric

FAMILIES: dict[str, type[PatternFamily]] = {
    "independent": Independent,
    "exponential": Exponential,
    "polylog": Polylog,
    "shifted-geometric": ShiftedGeometric,
    "coupled": Coupled,
    "pairwise": Pairwise,
    "dg": CommonInput,
    "sdg": SkewedInput,
    "factor": Factor,
    "dg-ar1": InputWithMemory,
    "states": States,
}
