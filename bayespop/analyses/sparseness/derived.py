"""What sparseness implies for a whole population, and for a planned experiment."""

from typing import Any

import pandas as pd

from bayespop.analyses.sparseness.belief import Belief, check_goal, whole_number
from bayespop.analyses.sparseness.pooling import PartiallyPooled
from bayespop.analyses.sparseness.posteriors import Posterior, nodes_and_weights
from bayespop.data.response_table import ResponseTable
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.inference.summary import LEVEL, flat_draws, interval_shares


def belief_of(source: Any, level: float = LEVEL) -> Belief:
    """Whatever states a sparseness, in the one form that the derived quantities take."""
    if isinstance(source, Posterior):
        return Belief.of_nodes(*nodes_and_weights(source), source.ppf(interval_shares(level)))
    if isinstance(source, PartiallyPooled):
        return Belief.of_draws(flat_draws(source.posterior, "new_recording"), level)
    source = getattr(source, "best", source)
    if isinstance(getattr(source, "data", None), ResponseTable):
        return Belief.of_fit(source.family, source.posterior, level)
    a = as_numbers(source, "values of the sparseness").astype(float).ravel()
    if not a.size or a.min() < 0 or a.max() > 1:
        raise InputError("A sparseness is a share, from 0 to 1.")
    return Belief.of_draws(a, level)


def neurons_per_stimulus(source: Any, total_neurons: float, *, level: float = LEVEL) -> pd.Series:
    """The expected number of neurons, out of a total, that one stimulus drives: a × total.

    Parameters
    ----------
    source
        A `Posterior`; a `PartiallyPooled`, for a new recording; a fit or comparison of a
        `ResponseTable`; draws of a; or one number.
    total_neurons : float
        The size of the population that the recorded neurons stand for.
    level : float
        The probability within the interval.

    Returns
    -------
    pandas.Series
        `mean`, `median`, `lower` and `upper`.

    Examples
    --------
    >>> import bayespop as bp
    >>> a = bp.sparseness.posterior(42, 88, 8, 16)
    >>> round(bp.sparseness.neurons_per_stimulus(a, total_neurons=1e6)["mean"])
    4683
    """
    total = whole_number(total_neurons, "total_neurons")
    return pd.Series(belief_of(source, level).share_of(total), name="neurons_per_stimulus")


def stimuli_per_neuron(source: Any, total_stimuli: float, *, level: float = LEVEL) -> pd.Series:
    """The number of stimuli, out of a total, that drive a neuron, averaged over neurons: a × total.

    The arguments and the result are as for `neurons_per_stimulus`.

    Examples
    --------
    >>> import bayespop as bp
    >>> a = bp.sparseness.posterior(42, 88, 8, 16)
    >>> bp.sparseness.stimuli_per_neuron(a, total_stimuli=10_000).round().to_dict()
    {'mean': 47.0, 'median': 46.0, 'lower': 30.0, 'upper': 67.0}
    """
    total = whole_number(total_stimuli, "total_stimuli")
    return pd.Series(belief_of(source, level).share_of(total), name="stimuli_per_neuron")


def chance_of_no_response(
    source: Any, n_neurons: int, n_stimuli: int, *, level: float = LEVEL
) -> pd.Series:
    """The chance that none of N neurons truly responds to any of S stimuli: (1 − a)^(NS).

    Where sparseness varies between neurons it is E[(1 − a)^S]^N. The `mean` is the chance to bet
    on; the rest is as for `neurons_per_stimulus`.

    Examples
    --------
    >>> import bayespop as bp
    >>> print(f"{bp.sparseness.chance_of_no_response(0.005, 5, 40)['mean']:.3f}")
    0.367
    """
    sizes = whole_number(n_neurons, "n_neurons"), whole_number(n_stimuli, "n_stimuli")
    chance = belief_of(source, level).chance_of_no_response(*sizes)
    return pd.Series(chance, name="chance_of_no_response")


def stimuli_needed(
    source: Any,
    n_neurons: int,
    n_responsive: int = 1,
    probability: float = 0.95,
    *,
    level: float = LEVEL,
) -> pd.Series:
    """The least S for which P(N_r ≥ n_responsive) reaches `probability`, among N neurons.

    Only true responses count. `source` and `level` are as for `neurons_per_stimulus`.

    Returns
    -------
    pandas.Series
        `needed`, the number to plan with, for which that chance is averaged over the posterior;
        and the `median`, `lower` and `upper` of the number if the sparseness were known.
        Infinite where no number below 10^15 is enough.

    Examples
    --------
    >>> import bayespop as bp
    >>> int(bp.sparseness.stimuli_needed(0.005, n_neurons=10)["needed"])
    60
    """
    sizes = whole_number(n_neurons, "n_neurons"), whole_number(n_responsive, "n_responsive")
    check_goal(*sizes, probability)
    needed = belief_of(source, level).stimuli_needed(*sizes, probability)
    return pd.Series(needed, name="stimuli_needed")
