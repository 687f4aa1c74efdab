"""Partial pooling: each recording has its own sparseness, and they are alike."""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.special import expit, log_ndtr, logit, ndtri_exp

from bayespop.analyses.sparseness.posteriors import joint_posterior, likelihoods
from bayespop.data.recording_counts import Recordings
from bayespop.data.validation import RandomSeed, as_generator
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.formulas.arrays import library
from bayespop.formulas.special import Tensor
from bayespop.inference.summary import LEVEL, flat_draws, summarise

# In logit(a). Past these ends every likelihood is flat or nil.
_COARSE_GRID = np.arange(-45, 20, 0.04)
_FINEST_STEP, _WIDEST_STEP = 0.002, 0.05
_NIL = -600.0
_DRAWS = 4000
_BATCH_NUMBERS = 1_000_000


@dataclass(frozen=True, repr=False)
class PartiallyPooled:
    """Posterior draws of the hierarchy. `partially_pooled` makes one.

    Attributes
    ----------
    posterior : xarray.Dataset
        `typical`, the median sparseness over recordings; `spread`, the standard deviation of
        their logits; `a`, each recording's own; and `new_recording`, that of one not yet made.
    diagnostics : dict
    warnings : list of str

    Examples
    --------
    >>> import bayespop as bp
    >>> recordings = bp.sparseness.Recordings([42, 30, 55], 90, [8, 2, 20], [9, 2, 22])
    >>> list(bp.sparseness.partially_pooled(recordings, random_seed=1).summary().index[:4])
    ['typical', 'spread', 'new_recording', 'a[1]']
    """

    posterior: xr.Dataset
    diagnostics: dict[str, Any]
    warnings: list[str]

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Each variable's mean, sd, median and equal-tailed interval (`lower`, `upper`)."""
        return summarise(self.posterior, ["typical", "spread", "new_recording", "a"], level)

    def __repr__(self) -> str:
        return self.summary().to_string(float_format="{:.4g}".format, max_rows=30)


class _Grid:
    """Every recording's likelihood on one even grid of logit(a), over which a_r is summed out."""

    def __init__(self, recordings: Recordings, false_positive_rate: float, step: float) -> None:
        coarse = np.array(
            [part(_COARSE_GRID) for part in likelihoods(recordings, false_positive_rate)]
        )
        coarse -= coarse.max(axis=1, keepdims=True)
        # The ends stand for all that lies beyond them, so cut only where nothing changes.
        levels = np.maximum(coarse, _NIL)
        moves = [np.abs(levels - levels[:, [end]]).max(axis=0) > 1e-6 for end in (0, -1)]
        first, last = max(moves[0].argmax() - 1, 0), -max(moves[1][::-1].argmax(), 1)
        self.step = step
        self.logits = np.arange(_COARSE_GRID[first], _COARSE_GRID[last] + step, step)
        self.likelihoods = np.exp(CubicSpline(_COARSE_GRID, coarse.T)(self.logits))

    def masses(self, centre: Tensor, spread: Tensor) -> Tensor:
        """The normal law's probability at each point, along a new last axis."""
        xp = library(centre, spread)
        # A law narrower than the grid would fall between its points.
        width = xp.sqrt(spread**2 + (0.6 * self.step) ** 2)[..., None]
        z = (self.logits - centre[..., None]) / width
        inner = xp.exp(-0.5 * z * z) * (self.step / np.sqrt(2 * np.pi) / width)
        half_step = self.step / 2 / width
        outward = xp.concatenate([half_step - z[..., :1], z[..., -1:] + half_step], axis=-1)
        ends = np.zeros((2, len(self.logits)))
        ends[[0, 1], [0, -1]] = 1
        return inner + xp.dot(0.5 * xp.erfc(outward * np.sqrt(0.5)), ends)

    def draw_logits(
        self, centre: np.ndarray, spread: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """(draws, recordings), each given its own data and the population of that draw."""
        n_points, n_recordings = self.likelihoods.shape
        # A block is drawn first and then a point in it, so the grid is gone through only once.
        size = int(np.sqrt(n_points)) + 1
        padding = size * size - n_points
        blocks = np.pad(self.likelihoods, ((0, padding), (0, 0))).reshape(size, size, -1)
        logits, each = np.empty((len(centre), n_recordings)), np.arange(n_recordings)
        at_once = max(1, _BATCH_NUMBERS // (size * max(size, n_recordings)))
        for first in range(0, len(centre), at_once):
            part = slice(first, first + at_once)
            masses = np.pad(self.masses(centre[part], spread[part]), ((0, 0), (0, padding)))
            masses = masses.reshape(-1, size, size)
            block = _pick((masses.swapaxes(0, 1) @ blocks).transpose(1, 2, 0), rng)
            own = masses[np.arange(len(masses))[:, None], block] * blocks[block, :, each]
            logits[part] = self.logits[block * size + _pick(own, rng)]
        return self._beyond_ends(logits, centre[:, None], spread[:, None], rng)

    def _beyond_ends(
        self, logits: np.ndarray, centre: np.ndarray, spread: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Spread draws over their cell. Past an end the likelihood is flat: the prior decides."""
        side = (logits == self.logits[-1]).astype(float) - (logits == self.logits[0])
        share = rng.uniform(1e-300, 1, logits.shape)
        beyond = -ndtri_exp(np.log(share) + log_ndtr(-side * (logits - centre) / spread))
        return np.where(side, centre + side * spread * beyond, logits + self.step * (share - 0.5))


def _pick(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    reached = np.cumsum(weights, axis=-1)
    return np.sum(reached < rng.random((*weights.shape[:-1], 1)) * reached[..., -1:], axis=-1)


def partially_pooled(
    recordings: Recordings,
    *,
    alpha: float = 1,
    beta: float = 1,
    false_positive_rate: float = 0,
    spread_scale: float = 1,
    random_seed: RandomSeed = None,
) -> PartiallyPooled:
    """Let recordings differ, and learn by how much: logit(a_r) ~ Normal(logit(typical), spread).

    Each a_r is integrated out, and the two remaining parameters are sampled.

    Parameters
    ----------
    recordings : Recordings
        Two or more.
    alpha, beta : float
        The Beta prior of `typical`. As the spread vanishes, this is `joint_posterior`.
    false_positive_rate : float
        As for `posterior`.
    spread_scale : float
        The scale of the half-normal prior of `spread`. A spread of 1 means that sparseness
        commonly differs from the typical one by a factor of e.
    random_seed : int or numpy.random.Generator, optional

    Examples
    --------
    >>> import bayespop as bp
    >>> recordings = bp.sparseness.Recordings([42, 30, 55], 90, [8, 2, 20], [9, 2, 22])
    >>> pooled = bp.sparseness.partially_pooled(recordings, random_seed=1)
    >>> print(f"{pooled.summary().loc['typical', 'median']:.3f}")
    0.003
    """
    import pymc as pm

    from bayespop.samplers.sampling import sample

    joint = joint_posterior(
        recordings, alpha=alpha, beta=beta, false_positive_rate=false_positive_rate
    )
    if len(recordings) < 2:
        raise InputError("Partial pooling needs at least two recordings.")
    if not (isinstance(spread_scale, Real) and 0 < spread_scale <= 10):
        raise InputError(f"spread_scale is above 0 and at most 10; got {spread_scale}.")
    rng = as_generator(random_seed)
    # No posterior in the hierarchy is narrower than the joint one.
    narrowest = joint.std() / (joint.mean() * (1 - joint.mean()))
    step = float(np.clip(narrowest / 2, _FINEST_STEP, _WIDEST_STEP))
    grid = _Grid(recordings, false_positive_rate, step)

    with pm.Model(model=None) as model:
        typical, spread = pm.Beta("typical", alpha, beta), pm.HalfNormal("spread", spread_scale)
        masses = grid.masses(pm.math.logit(typical), spread)
        pm.Potential("counts", pm.math.log(pm.math.dot(masses, grid.likelihoods)).sum())
    result = sample(model, "auto", _DRAWS, rng, max(1, _BATCH_NUMBERS // len(grid.logits)))

    found = result.warnings("the partially pooled posterior")
    if narrowest < _FINEST_STEP:
        found.append(
            f"The partially pooled posterior resolves sparseness to {_FINEST_STEP:.1%} of its "
            "value, which is coarser than these recordings do: its intervals are too wide."
        )
    for message in found:
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    centre = logit(flat_draws(result.posterior, "typical"))
    spreads, shape = flat_draws(result.posterior, "spread"), result.posterior["spread"].shape
    own = expit(grid.draw_logits(centre, spreads, rng)).reshape(*shape, -1)
    posterior = result.posterior.assign(
        new_recording=(("chain", "draw"), expit(rng.normal(centre, spreads)).reshape(shape)),
        a=(("chain", "draw", "recording"), own),
    ).assign_coords(recording=list(recordings.table.index))
    return PartiallyPooled(posterior, result.diagnostics, found)
