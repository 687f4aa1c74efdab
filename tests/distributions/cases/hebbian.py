import numpy as np

from tests.distributions.cases import Case
from tests.info.synaptic.reference import log_density

_rng = np.random.default_rng(0)
_MU = _rng.uniform(-1, 1, (3, 4))
_ROOT = _rng.normal(0, 0.3, (3, 4, 4))
_COV = _ROOT @ _ROOT.mT + 0.1 * np.eye(4)

CASES = [
    Case(
        "HebbianWeights",
        {"mu": _MU, "cov": _COV, "pairs": np.array([[0, 1], [1, 2], [3, 3]])},
        log_density,
        inside=[[2.0, 3.0, 5.0], [0.7, 9.0, 1.5], [6.0, 4.0, 30.0]],
        outside=[[-1.0, 3.0, 5.0], [2.0, 0.0, 5.0], [2.0, 3.0, np.inf]],
        invalid=[
            ("cov", -_COV),
            ("cov", np.triu(_COV)),
            ("cov", _COV[:2]),
            ("mu", _MU * np.nan),
            ("pairs", [[0, 1], [1, 0], [2, 3]]),
            ("pairs", [[0, 1], [1, 2], [2, 4]]),
            ("pairs", [[0, 1], [1, 2], [2, -1]]),
        ],
        varied={"mu": [_MU, _MU + 0.3, _MU[::-1]]},
        fixed=("pairs",),
    )
]
