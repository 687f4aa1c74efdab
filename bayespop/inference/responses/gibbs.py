"""A blocked Gibbs sampler for the model in `model.py`.

Given the patterns, each unit is a small regression; given the loadings, so is each stimulus. On
the scale of the drive their curvature hardly varies, so one eigendecomposition serves all the
rows. That shapes proposals only: every move is accepted by the exact posterior.

All arrays have the chains first.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from bayespop.inference.responses import moves
from bayespop.inference.responses.hyperpriors import Hyperprior
from bayespop.inference.responses.likelihood import (
    DRIVE,
    LOG_LIKELIHOOD,
    SCORE,
    Likelihood,
    log_slope,
)
from bayespop.inference.responses.model import (
    BASELINE_MEAN,
    BASELINE_SD,
    OVERDISPERSION_SPREAD,
    UNSHARED_SPREAD,
    drive_of,
    n_patterns,
    rate_of,
)
from bayespop.inference.responses.moves import accept, log_normal
from bayespop.inference.responses.sizes import LARGE

_TARGET_ACCEPTANCE = 0.55


class Chains:
    """The state of several chains.

    `patterns` (stimuli, patterns) have the sd exp(`log_sizes`) / √patterns. `loadings` have the sd
    exp(`log_gains`), and a row for each unit: first a weight for each pattern, then its unshared
    term for each stimulus, in units of exp(`log_unshared`).
    """

    def __init__(
        self, likelihood: Likelihood, priors: Mapping[str, Hyperprior], rng: np.random.Generator
    ) -> None:
        self._likelihood, self._priors, self._rng, self._sweeps = likelihood, priors, rng, 0
        self._trials = likelihood.trials
        self._shares = (self._trials / self._trials.sum(axis=1, keepdims=True)).mT
        n_chains, n_stimuli, n_units = likelihood.totals.shape
        self._size = n_patterns(n_stimuli)
        self._unit_damping = np.ones((n_chains, n_units))
        self._stimulus_damping = np.ones((n_chains, n_stimuli))

        # Rough rates, from which come the curvature and the starting point.
        totals, n = likelihood.totals, self._trials
        self._means = (totals.sum(axis=1) + 1) / n.sum(axis=1)
        rates = (totals + 1) / (n + 1 / self._means[:, None])
        self.overdispersion = self._start_overdispersion() if "overdispersion" in priors else None
        fano = 1 if self.overdispersion is None else 1 + self.overdispersion[:, None] * rates
        drive = drive_of(rates)
        self._precision = (self._shares @ (rates * log_slope(drive) ** 2 / fano))[:, 0]  # a trial's
        self.baseline = (self._shares @ drive)[:, 0]
        self._start_tuning(drive - self.baseline[:, None])
        self._cells = self._cells_for(self.patterns)
        self._anchor()

    def _start_overdispersion(self) -> np.ndarray:
        totals, n = self._likelihood.totals, self._trials
        pairs = (totals**2 - self._likelihood.squares) / n  # about (n − 1) rate²
        excess = self._likelihood.squares - totals - totals**2 / n + totals / n
        guess = np.log(np.clip(excess.sum(axis=1) / (pairs.sum(axis=1) + 1), 0.005, 5))
        centre = np.median(guess, axis=1, keepdims=True)
        self.log_typical = self._priors["overdispersion"].start(centre)
        return np.exp(guess + self.log_typical - centre)

    def _start_tuning(self, deviations: np.ndarray) -> None:
        """Keep what the data's spectrum has beyond that of noise, which differs in each chain."""
        rng, size, (_, n_stimuli, n_units) = self._rng, self._size, deviations.shape
        row_scale, unit_scale = np.sqrt(self._trials), np.sqrt(self._precision)[..., None]
        left, values, right = np.linalg.svd(deviations * row_scale * unit_scale.mT, False)
        noise = rng.standard_normal((len(deviations), n_stimuli - 1, n_units))
        noise = np.linalg.svd(noise, compute_uv=False)
        power = np.maximum(values[:, : noise.shape[1]] ** 2 - noise**2, noise**2 / 100)
        common, rank = np.quantile(power, 0.3, axis=1, keepdims=True), min(size, noise.shape[1])
        signal = np.sqrt(np.maximum(power - common, common / 10))[:, :rank]

        self.loadings = np.zeros((len(deviations), n_units, size + n_stimuli))
        self.patterns = rng.standard_normal((len(deviations), n_stimuli, size))
        self.patterns *= 0.02 / (row_scale * np.sqrt(size))
        self.patterns[..., :rank] = left[..., :rank] * signal[:, None] / row_scale
        found = right[:, :rank].mT / np.maximum(unit_scale, 0.5)
        gains = np.log((found**2).mean(axis=2) + 0.1 / n_units) / 2
        typical = gains.mean(axis=1, keepdims=True)
        self.loadings[..., :rank] = found / np.exp(typical)[..., None]
        self.patterns[..., :rank] *= np.exp(typical)[..., None]

        self.log_gains = gains - typical
        weight = (self._precision * np.exp(2 * self.log_gains)).sum(axis=1, keepdims=True)
        self.log_unshared = np.log(common / (weight * self._trials.mean(axis=1))) / 2
        self.log_sizes = np.log(size * (self.patterns**2).mean(axis=1)) / 2
        self.log_strength = self._priors["strength"].start(self.log_sizes.mean(1, keepdims=True))
        self.pattern_spread, self.gain_spread = (
            np.exp(self._priors[name].start(np.log(logs.std(axis=1, keepdims=True) + 0.2)))
            for name, logs in (("pattern_spread", self.log_sizes), ("gain_spread", gains))
        )

    @property
    def rate(self) -> np.ndarray:
        return rate_of(self._cells[DRIVE])

    def parameters(self) -> dict[str, np.ndarray]:
        """The population parameters, one value a chain."""
        values = {"strength": np.exp(self.log_strength), "pattern_spread": self.pattern_spread}
        values["gain_spread"] = self.gain_spread
        if self.overdispersion is not None:
            values["overdispersion"] = np.exp(self.log_typical)
        return {name: value[:, 0] for name, value in values.items()}

    def warm_up(self, sweeps: int) -> None:
        for sweep in range(sweeps):
            self.sweep(adaptation=2 / (1 + sweep / 10))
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
        turn = self._sweeps % (2 if self._cells[DRIVE, 0].size < LARGE else 6)
        if turn < 2:
            (self._stretch_tuning if turn else self._redraw_faint_patterns)()
        if self.overdispersion is not None:
            self._move_overdispersion(self.overdispersion, together=self._sweeps % 2 == 0)

    def _design(self, patterns: np.ndarray, log_unshared: np.ndarray) -> np.ndarray:
        """What the loadings multiply."""
        columns = _joined(patterns, np.exp(log_unshared)[..., None] * np.eye(patterns.shape[1]))
        return columns - self._shares @ columns

    def _cells_for(self, patterns: np.ndarray) -> np.ndarray:
        drive = (
            self.baseline[:, None] + self._design(patterns, self.log_unshared) @ self.loadings.mT
        )
        return self._likelihood.cells(drive, self.overdispersion)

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
        design = _joined(design, np.ones_like(self._trials))
        position = _joined(self.loadings @ basis, self.baseline[..., None] - BASELINE_MEAN)
        curvature = _joined(tuning_curvature, (self._precision * self._trials.sum(1))[..., None])

        def prior(shift: np.ndarray | float) -> np.ndarray:
            precision = np.empty_like(curvature)
            precision[..., :-1] = np.exp(-2 * (self.log_gains + shift))[..., None]
            precision[..., -1] = BASELINE_SD**-2
            return precision

        def step(shift: np.ndarray) -> np.ndarray:
            information = _scale_information(tuning_curvature, self.log_gains + shift)
            return 1 / np.sqrt((information + self.gain_spread**-2) * (1 + self._unit_damping))

        def gradient_at(proposal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            drive = BASELINE_MEAN + design @ proposal.mT
            cells = self._likelihood.cells(drive, self.overdispersion)
            return cells[SCORE].mT @ design, cells

        shift, hastings = moves.walk(step, self._rng)
        proposal, cells, log_ratio = moves.newton_move(
            position,
            self._cells[SCORE].mT @ design,
            curvature,
            (prior(0.0), prior(shift)),
            self._unit_damping[..., None],
            gradient_at,
            self._rng,
        )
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

        def gradient_at(proposal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            drive = self._cells[DRIVE] + (proposal - position) @ design.mT
            cells = self._likelihood.cells(drive, self.overdispersion)
            return cells[SCORE] @ design, cells

        proposal, cells, log_ratio = moves.newton_move(
            position,
            self._cells[SCORE] @ design,
            self._trials * eigenvalues.clip(0)[:, None],
            (np.ones(1), np.ones(1)),
            self._stimulus_damping[..., None],
            gradient_at,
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

        logs = _joined(self.log_sizes, self.log_unshared)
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
        shifts = free * self._rng.uniform(-1, 1, (len(self.patterns), 3))
        # The right step depends on how much tuning there is, so steps of all sizes are tried.
        shifts *= np.exp(self._rng.uniform(-3.5, 0, shifts.shape)) * np.array([4, 1, 4])
        stretch, widening, unsharing = shifts.T[..., None]
        patterns = self.patterns * np.exp(stretch)[..., None]
        log_gains, log_unshared = self.log_gains * np.exp(widening), self.log_unshared + unsharing

        _, basis, mean, sd = self._loading_posterior(
            self.patterns, self.log_unshared, self.log_gains
        )
        standard = (self.loadings @ basis - mean) / sd @ basis.mT
        design, basis, mean, new_sd = self._loading_posterior(patterns, log_unshared, log_gains)
        carried = mean + new_sd * (standard @ basis)
        drive = self.baseline[:, None] + design @ carried.mT
        cells = self._likelihood.cells(drive, self.overdispersion)

        log_ratio = self._gain(cells, (1, 2)) + np.log(new_sd / sd).sum(axis=(1, 2))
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
        self, patterns: np.ndarray, log_unshared: np.ndarray, log_gains: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The rotated design, the rotation, and the rotated loadings' approximate mean and sd."""
        design, basis, curvature = self._unit_regression(patterns, log_unshared)
        variance = 1 / (curvature + np.exp(-2 * log_gains)[..., None])
        return design, basis, variance * (self._pull.mT @ design), np.sqrt(variance)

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


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.concatenate([first, second], axis=-1)


def _scale_information(curvature: np.ndarray, log_scales: np.ndarray) -> np.ndarray:
    """What each unit's counts say about the log sd of its loadings, as Fisher information."""
    informed = curvature / (curvature + np.exp(-2 * log_scales)[..., None])
    return 2 * np.einsum("cuk,cuk->cu", informed, informed)
