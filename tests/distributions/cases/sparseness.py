"""The sparseness distributions, against the printed equations in mpmath."""

from tests.analyses.sparseness import exact
from tests.distributions.cases import Case

CASES = [
    Case(
        "ResponseCounts",
        {"a": 0.02, "n_neurons": 42, "n_stimuli": 30},
        exact.log_joint,
        inside=[[0, 0], [1, 1], [8, 16], [20, 19], [42, 3], [42, 30]],
        outside=[[0, 3], [3, 0], [43, 2], [2, 31], [-1, -1]],
        invalid=[("a", 1.2), ("a", -0.1), ("n_neurons", 0), ("n_stimuli", 2.5)],
        varied={"a": [0.004, 0.02, 0.3]},
        fixed=("n_neurons", "n_stimuli"),
        whole={"n_neurons": 100, "n_stimuli": 100},
    ),
    Case(
        "SparsenessPosterior",
        {
            "n_neurons": 20,
            "n_stimuli": 30,
            "n_responsive": 8,
            "n_evocative": 9,
            "alpha": 1.5,
            "beta": 4.0,
        },
        lambda a, **params: exact.Posterior(**params).log_density(a),
        inside=[0.01, 0.02, 0.035],
        outside=[-0.1, 1.1],
        invalid=[("alpha", 0), ("beta", -1), ("n_responsive", 21), ("n_evocative", 0)],
        varied={"n_responsive": [3, 8, 12]},
        fixed=("n_neurons", "n_stimuli", "n_responsive", "n_evocative"),
        whole={"n_neurons": 100, "n_stimuli": 100, "alpha": 2},
    ),
]
