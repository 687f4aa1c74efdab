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
    drive_of,
    n_patterns,
    rate_of,
)
from bayespop.inference.responses.moves import accept, log_normal

_TARGET_ACCEPTANCE = 0.55


class Chains:
    """The state of several chains.

    `patterns` (stimuli, patterns) have the sd exp(`log_sizes`) / √patterns, and `loadings`
    (units, patterns) the sd exp(`log_gains`).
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
        rates = (totals + np.minimum(self._means, 0.75)[:, None] / 2) / n
        self.overdispersion = self._start_overdispersion() if "overdispersion" in priors else None
        fano = 1 if self.overdispersion is None else 1 + self.overdispersion[:, None] * rates
        drive = drive_of(rates)
        self._precision = (self._shares @ (rates * log_slope(drive) ** 2 / fano))[:, 0]  # a trial's
        self.baseline = (self._shares @ drive)[:, 0]
        self._start_tuning(drive - self.baseline[:, None])
        self._cells = self._cells_for(self.patterns)
        flat = np.broadcast_to(drive_of(self._means)[:, None], totals.shape)
        self._flat_score = likelihood.cells(flat, self.overdispersion)[SCORE]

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
        noise = np.linalg.svd(noise, compute_uv=False)[:, :size]
        rank = noise.shape[1]
        signal = np.sqrt(np.maximum(values[:, :rank] ** 2 - noise**2, noise**2 / 100))

        self.loadings = rng.standard_normal((len(deviations), n_units, size))
        self.patterns = rng.standard_normal((len(deviations), n_stimuli, size))
        self.patterns *= 0.02 / (row_scale * np.sqrt(size))
        self.patterns[..., :rank] = left[..., :rank] * signal[:, None] / row_scale
        found = right[:, :rank].mT / np.maximum(unit_scale, 0.5)
        gains = np.log((found**2).mean(axis=2) + 0.1 / n_units) / 2
        typical = gains.mean(axis=1, keepdims=True)
        self.loadings[..., :rank] = found / np.exp(typical)[..., None]
        self.patterns[..., :rank] *= np.exp(typical)[..., None]

        self.log_gains = gains - typical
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
        (self._stretch_tuning if self._sweeps % 2 else self._redraw_faint_patterns)()
        if self.overdispersion is not None:
            self._move_overdispersion(self.overdispersion, together=self._sweeps % 2 == 0)

    def _cells_for(self, patterns: np.ndarray) -> np.ndarray:
        drive = self.baseline[:, None] + (patterns - self._shares @ patterns) @ self.loadings.mT
        return self._likelihood.cells(drive, self.overdispersion)

    def _gain(self, cells: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
        return (cells[LOG_LIKELIHOOD] - self._cells[LOG_LIKELIHOOD]).sum(axis=axis)

    def _unit_regression(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The patterns made orthogonal, the rotation that does it, and each unit's curvature."""
        centred = self.patterns - self._shares @ self.patterns
        eigenvalues, basis = np.linalg.eigh(centred.mT @ (self._trials * centred))
        return centred @ basis, basis, self._precision[..., None] * eigenvalues.clip(0)[:, None]

    def _move_units(self) -> np.ndarray:
        """Each unit's gain, loadings and baseline together."""
        design, basis, tuning_curvature = self._unit_regression()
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
        log_ratio += self._gain(cells, 1) + hastings - self._size * shift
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
        design = self.loadings * sd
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
        shift = moves.rescaling(squares, n_units, self.log_sizes, *prior, rng)
        self.log_sizes += shift
        self.patterns *= np.exp(shift)[:, None]
        self.loadings *= np.exp(-shift)[:, None]

        self.log_strength = moves.new_mean(self.log_sizes, *prior, priors["strength"], rng)
        self.pattern_spread = moves.new_spread(
            self.log_sizes - self.log_strength, self.pattern_spread, priors["pattern_spread"], rng
        )
        self.gain_spread = moves.new_spread(
            self.log_gains, self.gain_spread, priors["gain_spread"], rng
        )

    def _stretch_tuning(self) -> None:
        """Change the strength and the spread of the gains, and carry the loadings along.

        The loadings keep their place within a normal approximation to their posterior. Without
        that, chains crawl when there is little tuning, which is when honesty matters most.
        """
        design, basis, curvature = self._unit_regression()
        priors = [self._priors["strength"], self._priors["gain_spread"]]
        free = np.array([not prior.fixed for prior in priors])

        def log_scales(shifts: np.ndarray) -> np.ndarray:
            return shifts[:, :1] + self.log_gains * np.exp(shifts[:, 1:])

        def step(shifts: np.ndarray) -> np.ndarray:
            shifts = shifts * free * np.ones((len(basis), 1))
            each = _scale_information(curvature, log_scales(shifts))
            levers = np.array([np.ones_like(each), self.log_gains * np.exp(shifts[:, 1:])])
            return 1.5 / np.sqrt((each * levers**2).sum(axis=2).T + np.array([0.5, 3]))

        shifts, hastings = moves.walk(step, self._rng)
        shifts *= free
        old_prior, new_prior = (
            np.exp(-2 * logs)[..., None] for logs in (self.log_gains, log_scales(shifts))
        )
        before, after = curvature + old_prior, curvature + new_prior
        pull, position = self._flat_score.mT @ design, self.loadings @ basis
        carried = pull / after + np.sqrt(before / after) * (position - pull / before)
        drive = self.baseline[:, None] + design @ carried.mT
        cells = self._likelihood.cells(drive, self.overdispersion)

        terms = np.log(before * new_prior / (after * old_prior))
        terms += old_prior * position**2 - new_prior * carried**2
        log_ratio = self._gain(cells, (1, 2)) + terms.sum(axis=(1, 2)) / 2 + hastings @ free
        logs = (self.log_strength[:, 0], np.log(self.gain_spread[:, 0]))
        for prior, old, shift in zip(priors, logs, shifts.T, strict=True):
            if not prior.fixed:
                log_ratio += prior.log_density(old + shift) - prior.log_density(old)
        accepted = accept(log_ratio, self._rng)
        stretch, widening = (shifts * accepted[:, None]).T[..., None]
        self.loadings[accepted] = (carried @ basis.mT / np.exp(stretch)[..., None])[accepted]
        self._cells[:, accepted] = cells[:, accepted]
        self.patterns *= np.exp(stretch)[..., None]
        self.log_sizes += stretch
        self.log_strength += stretch
        self.log_gains *= np.exp(widening)
        self.gain_spread *= np.exp(widening)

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
