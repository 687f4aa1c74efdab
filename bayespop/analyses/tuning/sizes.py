"""How long the chains run and how much of them is kept, by the size of the recording."""

import numpy as np

from bayespop.data.responses import Responses

_SMALL, LARGE = 1000, 20_000  # stimuli × units
_MOST_KEPT_RATES = 4_000_000
_FEWEST_KEPT, _MOST_KEPT = 60, 200


def _n_rates(data: Responses) -> int:
    return data.n_stimuli * data.n_units


def affordable_draws(data: Responses) -> int:
    """The number of draws that the command line asks for."""
    return 2000 if _n_rates(data) <= _SMALL else 800 if _n_rates(data) < LARGE else 400


def chains_and_warm_up(data: Responses) -> tuple[int, int]:
    """The number of chains, and the fewest sweeps that each discards."""
    return (4, 100) if _n_rates(data) < LARGE else (2, 60)


def thinning(data: Responses, length: int) -> int:
    """Sweeps per draw in a second, longer run of unsettled chains; 0 if that is too dear."""
    return max(2, 600 // length) if _n_rates(data) < LARGE else 0


def draws_per_fold(data: Responses) -> int:
    return int(np.clip(40_000 // _n_rates(data), 10, 100))


def kept_draws(data: Responses, chains: int, draws: int) -> np.ndarray:
    """The draws of each chain whose rates are kept: all of them would fill a disk."""
    total = np.clip(_MOST_KEPT_RATES // _n_rates(data), _FEWEST_KEPT, _MOST_KEPT)
    return np.linspace(0, draws - 1, total // chains).astype(int)
