"""A blocked Gibbs sampler for the model in `model.py`.

Given the patterns, each unit is a small regression; given the loadings, so is each stimulus. On
the scale of the drive their curvature hardly varies, so one eigendecomposition serves all the
rows. That shapes proposals only: every move is accepted by the exact posterior.

All arrays have the chains first.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from bayespop.analyses.tuning import moves
from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import (
    DRIVE,
    LOG_LIKELIHOOD,
    SCORE,
    Likelihood,
)
from bayespop.analyses.tuning.model import (
    BASELINE_MEAN,
    BASELINE_SD,
    OVERDISPERSION_SPREAD,
    UNSHARED_SPREAD,
)
from bayespop.analyses.tuning.moves import accept, log_normal
from bayespop.analyses.tuning.sizes import LARGE
from bayespop.analyses.tuning.state import State, joined

_TARGET_ACCEPTANCE = 0.55
_FIRST_SWEEPS = 10  # in which the scales are still far from their posterior
_WIDEST_STRETCH = np.array([2.0, 0.5, 2.0])  # the sd of each step where the data say nothing


class Chains(State):
    """Several chains, moved side by side."""

    def __init__(
        self, likelihood: Likelihood, priors: Mapping[str, Hyperprior], rng: np.random.Generator
    ) -> None:
        super().__init__(likelihood, priors, rng)
        n_chains, n_stimuli, n_units = likelihood.totals.shape
        self._unit_damping = np.ones((n_chains, n_units))
        self._stimulus_damping = np.ones((n_chains, n_stimuli))
        self._sweeps = 0
        self._anchor()

    def warm_up(self, sweeps: int) -> None:
        """Sweep while the proposals adapt. A further call goes on where this one ends."""
        for _ in range(sweeps):
            self.sweep(adaptation=2 / (1 + self._sweeps / 10))
            self._anchor()

    def _anchor(self) -> None:
        """Fix the linear term of the quadratic log-likelihood that `_stretch_tuning` follows."""
        curvature = self._trials * self._precision[:, None]
        self._pull = curvature * self._cells[DRIVE] + self._cells[SCORE]

    def sweep(self, adaptation: float = 0.0) -> None:
        """Update everything once. Moves that cost a pass over the data take turns."""
        self._sweeps += 1
        for damping, move in (
            (self._unit_damping, self._move_units),
            (self._stimulus_damping, self._move_stimuli),
        ):
            accepted = move()
            if adaptation:
                damping *= np.exp(adaptation * (_TARGET_ACCEPTANCE - accepted))
                damping.clip(0.05, 1e4, out=damping)
        self._move_scales()
        large = self._cells[DRIVE, 0].size >= LARGE
        if self._sweeps % (3 if large else 2) == 1 or self._sweeps < _FIRST_SWEEPS:
            self._stretch_tuning()
        if self._sweeps % (6 if large else 2) == 0:
            self._redraw_faint_patterns()
        if self.overdispersion is not None:
            self._move_overdispersion(self.overdispersion, together=self._sweeps % 2 == 0)

    def _gain(self, cells: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
        return (cells[LOG_LIKELIHOOD] - self._cells[LOG_LIKELIHOOD]).sum(axis=axis)

    def _unit_regression(
        self, patterns: np.ndarray, log_unshared: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The design made orthogonal, the rotation that does it, and each unit's curvature."""
        centred = self._design(patterns, log_unshared)
        eigenvalues, basis = np.linalg.eigh(centred.mT @ (self._trials * centred))
        return centred @ basis, basis, self._precision[..., None] * eigenvalues.clip(0)[:, None]

    def _move_units(self) -> np.ndarray:
        """Each unit's gain, loadings and baseline together."""
        design, basis, tuning_curvature = self._unit_regression(self.patterns, self.log_unshared)
        # The baseline is one more coefficient, on a column of ones.
        design = joined(design, np.ones_like(self._trials))
        position = joined(self.loadings @ basis, self.baseline[..., None] - BASELINE_MEAN)
        curvature = joined(tuning_curvature, (self._precision * self._trials.sum(1))[..., None])

        def prior(shift: np.ndarray | float) -> np.ndarray:
            precision = np.empty_like(curvature)
            precision[..., :-1] = np.exp(-2 * (self.log_gains + shift))[..., None]
            precision[..., -1] = BASELINE_SD**-2
            return precision

        def gain_step(log_gains: np.ndarray, pull: np.ndarray) -> moves.ScoringStep:
            excess, informed = _scale_score(pull[..., :-1], tuning_curvature, log_gains)
            score = excess - log_gains / self.gain_spread**2
            information = 2 * np.einsum("cuk,cuk->cu", informed, informed) + self.gain_spread**-2
            boldness = (1 + self._unit_damping) ** -0.5
            return moves.ScoringStep(score[..., None], information[..., None, None], boldness)

        def pull_at(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            cells = self._likelihood.cells(BASELINE_MEAN + design @ point.mT, self.overdispersion)
            return curvature * point + cells[SCORE].mT @ design, cells

        pull = curvature * position + self._cells[SCORE].mT @ design
        forward = gain_step(self.log_gains, pull)
        step = forward.draw(self._rng)
        shift = step[..., 0]
        proposal, new_pull, cells, log_ratio = moves.newton_move(
            position,
            pull,
            curvature,
            (prior(0.0), prior(shift)),
            self._unit_damping[..., None],
            pull_at,
            self._rng,
        )
        backward = gain_step(self.log_gains + shift, new_pull)
        hastings = backward.log_density(-step) - forward.log_density(step)
        log_ratio += self._gain(cells, 1) + hastings - self.loadings.shape[2] * shift
        log_ratio += log_normal(self.log_gains + shift, 0, self.gain_spread)
        log_ratio -= log_normal(self.log_gains, 0, self.gain_spread)
        accepted = accept(log_ratio, self._rng)
        self.loadings[accepted] = (proposal[..., :-1] @ basis.mT)[accepted]
        self.baseline[accepted] = proposal[accepted, -1] + BASELINE_MEAN
        self.log_gains += shift * accepted
        self._cells = np.where(accepted[:, None], cells, self._cells)
        return accepted

    def _move_stimuli(self) -> np.ndarray:
        """Each stimulus's place in the patterns, with the drive of all other stimuli held."""
        sd = np.exp(self.log_sizes)[:, None] / np.sqrt(self._size)
        # Centring hides the patterns' mean from the data, so it follows its prior.
        fresh = sd * self._rng.standard_normal(sd.shape) / np.sqrt(self.patterns.shape[1])
        self.patterns += fresh - self.patterns.mean(axis=1, keepdims=True)
        design = self.loadings[..., : self._size] * sd
        eigenvalues, basis = np.linalg.eigh(design.mT @ (self._precision[..., None] * design))
        design, position = design @ basis, self.patterns / sd @ basis

        curvature = self._trials * eigenvalues.clip(0)[:, None]

        def pull_at(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            drive = self._cells[DRIVE] + (point - position) @ design.mT
            cells = self._likelihood.cells(drive, self.overdispersion)
            return curvature * point + cells[SCORE] @ design, cells

        proposal, _, cells, log_ratio = moves.newton_move(
            position,
            curvature * position + self._cells[SCORE] @ design,
            curvature,
            (np.ones(1), np.ones(1)),
            self._stimulus_damping[..., None],
            pull_at,
            self._rng,
        )
        accepted = accept(log_ratio + self._gain(cells, 2), self._rng)
        change = (proposal - position) * accepted[..., None]
        # The baselines take up the change in the mean drive; their prior has the last word.
        baseline = self.baseline + (self._shares @ change @ design.mT)[:, 0]
        log_ratio = log_normal(baseline, BASELINE_MEAN, BASELINE_SD)
        log_ratio -= log_normal(self.baseline, BASELINE_MEAN, BASELINE_SD)
        stands = accept(log_ratio.sum(axis=1), self._rng)
        self.baseline[stands] = baseline[stands]
        self.patterns[stands] += (change @ basis.mT * sd)[stands]
        self._cells = np.where((accepted & stands[:, None])[..., None], cells, self._cells)
        return accepted

    def _move_scales(self) -> None:
        """The moves that leave every rate as it is."""
        rng, priors = self._rng, self._priors
        prior = (self.log_strength, self.pattern_spread)
        squares = self._size * (self.patterns**2).sum(axis=1) * np.exp(-2 * self.log_sizes)
        n_stimuli, n_units = self._cells.shape[2:]
        self.log_sizes += moves.rescaling(squares, n_stimuli, self.log_sizes, *prior, rng)

        squares = (np.exp(-2 * self.log_gains)[:, None] @ self.loadings**2)[:, 0]
        shift = moves.rescaling(squares[:, : self._size], n_units, self.log_sizes, *prior, rng)
        self.log_sizes += shift
        self.patterns *= np.exp(shift)[:, None]
        self.loadings[..., : self._size] *= np.exp(-shift)[:, None]

        squares = squares[:, self._size :].sum(axis=1, keepdims=True)
        shift = moves.rescaling(
            squares, n_units * n_stimuli, self.log_unshared, self.log_strength, UNSHARED_SPREAD, rng
        )
        self.log_unshared += shift
        self.loadings[..., self._size :] *= np.exp(-shift)[:, None]

        # Smaller gains and larger sizes give the same rates.
        origin = self.log_strength
        trade = (
            moves.new_mean(
                origin + self.log_gains, origin, self.gain_spread, priors["strength"], rng
            )
            - origin
        )
        self.log_gains -= trade
        self.loadings *= np.exp(-trade)[..., None]
        self.patterns *= np.exp(trade)[..., None]
        self.log_sizes += trade
        self.log_unshared += trade

        logs = joined(self.log_sizes, self.log_unshared)
        spreads = np.where(
            np.arange(self._size + 1) < self._size, self.pattern_spread, UNSHARED_SPREAD
        )
        self.log_strength = moves.new_mean(logs, origin + trade, spreads, priors["strength"], rng)
        self.pattern_spread = moves.new_spread(
            self.log_sizes - self.log_strength, self.pattern_spread, priors["pattern_spread"], rng
        )
        self.gain_spread = moves.new_spread(
            self.log_gains, self.gain_spread, priors["gain_spread"], rng
        )

    def _stretch_tuning(self) -> None:
        """Change the strength, the spread of the gains and the unshared size, in logarithms.

        The loadings keep their place within a normal approximation to their posterior. Without
        that, chains crawl where there is little tuning.
        """
        priors = [self._priors["strength"], self._priors["gain_spread"]]
        free = np.array([*(not prior.fixed for prior in priors), True])
        # The posterior of faint tuning is far from normal, so short steps are tried too.
        boldness = np.exp(np.minimum(self._rng.uniform(-2, 2, len(self.patterns)), 0))
        _, basis, mean, sd, forward = self._loading_posterior(
            self.patterns, self.log_unshared, self.log_gains, free, boldness
        )
        shifts = np.zeros((len(self.patterns), len(free)))
        shifts[:, free] = forward.draw(self._rng)
        stretch, widening, unsharing = shifts.T[..., None]
        patterns = self.patterns * np.exp(stretch)[..., None]
        log_gains, log_unshared = self.log_gains * np.exp(widening), self.log_unshared + unsharing

        standard = (self.loadings @ basis - mean) / sd @ basis.mT
        design, basis, mean, new_sd, backward = self._loading_posterior(
            patterns, log_unshared, log_gains, free, boldness
        )
        carried = mean + new_sd * (standard @ basis)
        drive = self.baseline[:, None] + design @ carried.mT
        cells = self._likelihood.cells(drive, self.overdispersion)

        log_ratio = self._gain(cells, (1, 2)) + np.log(new_sd / sd).sum(axis=(1, 2))
        log_ratio += backward.log_density(-shifts[:, free]) - forward.log_density(shifts[:, free])
        for sign, loadings, logs in ((1, carried, log_gains), (-1, self.loadings, self.log_gains)):
            squares = (loadings**2).sum(axis=2) * np.exp(-2 * logs)
            log_ratio -= sign * (squares / 2 + loadings.shape[2] * logs).sum(axis=1)
        log_ratio += log_normal(log_unshared, self.log_strength + stretch, UNSHARED_SPREAD)[:, 0]
        log_ratio -= log_normal(self.log_unshared, self.log_strength, UNSHARED_SPREAD)[:, 0]
        olds = (self.log_strength[:, 0], np.log(self.gain_spread[:, 0]))
        for prior, old, shift in zip(priors, olds, shifts.T, strict=False):
            if not prior.fixed:
                log_ratio += prior.log_density(old + shift) - prior.log_density(old)

        accepted = accept(log_ratio, self._rng)
        self.loadings[accepted] = carried[accepted] @ basis[accepted].mT
        self.patterns[accepted], self._cells[:, accepted] = patterns[accepted], cells[:, accepted]
        self.log_gains[accepted] = log_gains[accepted]
        self.log_unshared[accepted] = log_unshared[accepted]
        self.log_sizes[accepted] += stretch[accepted]
        self.log_strength[accepted] += stretch[accepted]
        self.gain_spread[accepted] *= np.exp(widening[accepted])

    def _loading_posterior(
        self,
        patterns: np.ndarray,
        log_unshared: np.ndarray,
        log_gains: np.ndarray,
        free: np.ndarray,
        boldness: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, moves.ScoringStep]:
        """The rotated design, the rotation, and the rotated loadings' approximate mean and sd.

        Last comes the step of `_stretch_tuning` that this approximation suggests.
        """
        design, basis, curvature = self._unit_regression(patterns, log_unshared)
        precision = np.exp(-2 * log_gains)[..., None]
        pull, variance = self._pull.mT @ design, 1 / (curvature + precision)
        mean, to_patterns = variance * pull, basis[:, : self._size]
        excess, informed = _scale_score(pull, curvature, log_gains)
        shares = (to_patterns**2).sum(axis=1)
        shared = (precision * (mean @ to_patterns.mT) ** 2).sum(axis=(1, 2))
        shared -= (informed.sum(axis=1) * shares).sum(axis=1)
        score = [shared, (excess * log_gains).sum(axis=1), excess.sum(axis=1) - shared]
        # How each of the three moves the log sd of a rotated loading: by its column, by its unit.
        by_column = np.stack([shares, np.ones_like(shares), 1 - shares], axis=1)
        by_unit = np.where(np.arange(3)[:, None] == 1, log_gains[:, None], 1)
        columns, units = (x[:, :, None] * x[:, None] for x in (by_column, by_unit))
        information = 2 * ((units @ informed[:, None] ** 2) * columns).sum(axis=-1)
        information += np.diag(_WIDEST_STRETCH**-2.0)
        step = moves.ScoringStep(
            np.array(score).T[:, free], information[:, free][..., free], boldness
        )
        return design, basis, mean, np.sqrt(variance), step

    def _redraw_faint_patterns(self) -> None:
        """Draw the sizes that lie below a random ceiling afresh, from the prior below it."""
        rng, mean, sd = self._rng, self.log_strength, self.pattern_spread
        weight = (self._precision * np.exp(2 * self.log_gains)).sum(axis=1, keepdims=True)
        just_visible = np.log(self._size / (weight * self._trials.sum(axis=1))) / 2
        ceiling = just_visible + rng.uniform(-2, 2, mean.shape)
        log_share = log_ndtr((ceiling - mean) / sd) - rng.standard_exponential(self.log_sizes.shape)
        shifts = mean + sd * ndtri_exp(log_share) - self.log_sizes
        shifts[self.log_sizes >= ceiling] = 0
        patterns = self.patterns * np.exp(shifts)[:, None]
        cells = self._cells_for(patterns)
        accepted = accept(self._gain(cells, (1, 2)), rng)
        self.log_sizes[accepted] += shifts[accepted]
        self.patterns[accepted], self._cells[:, accepted] = patterns[accepted], cells[:, accepted]

    def _move_overdispersion(self, current: np.ndarray, together: bool) -> None:
        """Each unit's overdispersion; or all of them and their typical value by one factor."""
        prior, logs = self._priors["overdispersion"], np.log(current)
        together = together and not prior.fixed

        def pooled(values: np.ndarray) -> np.ndarray:
            return values.sum(axis=1, keepdims=True) if together else values

        def step(shift: np.ndarray) -> np.ndarray:
            excess = current * np.exp(shift) * self._means
            information = self._trials.sum(axis=1) / 2 * (excess / (1 + excess)) ** 2
            return 2 / np.sqrt(1 + pooled(information))

        shift, log_ratio = moves.walk(step, self._rng)
        proposal = current * np.exp(shift)
        cells = self._likelihood.cells(self._cells[DRIVE], proposal)
        remainders = self._likelihood.remainder(proposal) - self._likelihood.remainder(current)
        log_ratio += pooled(self._gain(cells, 1) + remainders)
        if together:
            log_ratio += prior.log_density(self.log_typical + shift)
            log_ratio -= prior.log_density(self.log_typical)
        else:
            log_ratio += log_normal(logs + shift, self.log_typical, OVERDISPERSION_SPREAD)
            log_ratio -= log_normal(logs, self.log_typical, OVERDISPERSION_SPREAD)
        accepted = accept(log_ratio, self._rng)
        self.overdispersion = np.where(accepted, proposal, current)
        self._cells = np.where(accepted[:, None], cells, self._cells)
        if together:
            self.log_typical += shift * accepted
        self.log_typical = moves.new_mean(
            np.log(self.overdispersion), self.log_typical, OVERDISPERSION_SPREAD, prior, self._rng
        )


def _scale_score(
    pull: np.ndarray, curvature: np.ndarray, log_scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slope of each unit's marginal log-likelihood in the log sd of its loadings.

    Beside it, the share of each loading's prior variance that the counts remove: twice the sum of
    their squares is the Fisher information.
    """
    precision = np.exp(-2 * log_scales)
    variance = 1 / (curvature + precision[..., None])
    mean, informed = pull * variance, curvature * variance
    return precision * np.einsum("cuk,cuk->cu", mean, mean) - informed.sum(axis=-1), informed
