"""The hidden Markov chain of patterns, against the sum over all its paths."""

from itertools import product

import numpy as np

from tests.distributions.cases import Case


def paths(value, p, transition, initial, n_bins, epoch_lengths=None):
    """Each path of states, with its joint probability with the patterns."""
    value, p = np.array(value), np.array(p, dtype=float)
    firsts = set(np.cumsum([0, *(epoch_lengths or [n_bins])]))
    for path in product(range(len(p)), repeat=n_bins):
        steps = [
            initial[z] if t in firsts else transition[path[t - 1]][z] for t, z in enumerate(path)
        ]
        rates = p[list(path)]
        yield path, np.prod(steps) * np.prod(np.where(value == 1, rates, 1 - rates))


def over_all_paths(value, **params):
    with np.errstate(divide="ignore"):
        return np.log(sum(probability for _, probability in paths(value, **params)))


P = [[0.1, 0.2], [0.5, 0.3], [0.7, 0.9]]
TRANSITION = [[0.8, 0.15, 0.05], [0.3, 0.6, 0.1], [0.0, 0.4, 0.6]]
CASES = [
    Case(
        "HiddenMarkovPatterns",
        {
            "p": P,
            "transition": TRANSITION,
            "initial": [0.5, 0.2, 0.3],
            "n_bins": 5,
            "epoch_lengths": [3, 2],
        },
        over_all_paths,
        inside=[[[0, 0]] * 5, [[1, 1]] * 5, [[0, 1], [1, 1], [0, 0], [1, 0], [1, 1]]],
        outside=[[[0, 0]] * 4 + [[2, 0]], [[0, -1]] + [[1, 0]] * 4],
        invalid=[
            ("p", [[0.1, 1.2], [0.5, 0.3], [0.7, 0.9]]),
            ("p", [0.1, 0.2]),
            ("transition", np.full((3, 3), 0.3)),
            ("transition", np.eye(2)),
            ("initial", [0.5, 0.2, 0.2]),
            ("initial", [0.5, 0.5]),
            ("n_bins", 0),
            ("n_bins", [5, 5]),
            ("epoch_lengths", [3, 3]),
        ],
        varied={"transition": [TRANSITION, np.eye(3).tolist(), np.full((3, 3), 1 / 3).tolist()]},
        fixed=("n_bins", "epoch_lengths"),
        whole={"n_bins": 5},
    ),
]
