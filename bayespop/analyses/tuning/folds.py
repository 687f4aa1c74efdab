"""Splitting trials for cross-validation."""

import numpy as np

from bayespop.data.responses import Responses

N_FOLDS = 5


def assign_folds(data: Responses) -> np.ndarray:
    """Each trial's fold. A fold takes a run of consecutive repeats of each stimulus.

    Runs keep a trial apart from its neighbours in time, which resemble it when activity drifts.
    """
    folds = np.empty(data.n_trials, dtype=int)
    for stimulus, repeats in enumerate(data.trials_per_stimulus):
        folds[data.stimulus_index == stimulus] = np.arange(repeats) * N_FOLDS // repeats
    return np.unique(folds, return_inverse=True)[1]
