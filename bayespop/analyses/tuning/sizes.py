"""How long the chains run and how much of them is kept, by the size of the recording."""

import numpy as np

from bayespop.data.responses import Responses

_SMALL, LARGE = 1000, 20_000  # stimuli × units
_MOST_KEPT_RATES, _MOST_POSTERIOR_RATES = 4_000_000, 20_000_000
_FEWEST_KEPT, _MOST_KEPT = 60, 200
_FEWEST_DRAWS = 400  # with fewer, even independent draws often miss the convergence limits


def n_rates(data: Responses) -> int:
    return data.n_stimuli * data.n_units


def affordable_draws(data: Responses) -> int:
    """The number of draws that the command line asks for."""
    return 2000 if n_rates(data) <= _SMALL else 800 if n_rates(data) < LARGE else _FEWEST_DRAWS


def chains_and_warm_up(data: Responses) -> tuple[int, int]:
    """The number of chains, and the fewest sweeps that each discards."""
    return (4, 100) if n_rates(data) < LARGE else (2, 60)


def most_sweeps(data: Responses, draws: int) -> int:
    """Of all chains together: past this, a run that has not converged stops and warns."""
    return draws * int(np.clip(48_000 // n_rates(data), 1, 32))


def posterior_draws(data: Responses, draws: int) -> int:
    """A draw holds a number for every rate, so a long run on a large recording is thinned."""
    return min(draws, max(_FEWEST_DRAWS, _MOST_POSTERIOR_RATES // n_rates(data)))


def draws_with_rates(data: Responses) -> int:
    """The number of draws whose rates are stored too."""
    return int(np.clip(_MOST_KEPT_RATES // n_rates(data), _FEWEST_KEPT, _MOST_KEPT))
