"""A blocked Metropolis-within-Gibbs sampler for the model in `model.py`.

Given the patterns, each unit is a small regression; given the loadings, so is each stimulus. A
normal approximation to the likelihood gives these blocks their coordinates and step sizes. Every
proposal is accepted or rejected by the exact posterior. docs/tuning-sampler.md has the derivation.

All arrays have the chains first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayespop.analyses.tuning import proposals, scales
from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import Likelihood, fisher_information
from bayespop.analyses.tuning.model import (
    BASELINE_MEAN,
    BASELINE_SD,
    OVERDISPERSION_SPREAD,
)
from bayespop.analyses.tuning.scales import log_normal
from bayespop.analyses.tuning.state import State, starting_state
from bayespop.samplers.metropolis import StepSize, accept, hamiltonian, random_walk

Array = np.ndarray
_UNIT_STEPS, _STIMULUS_STEPS = 4, 2
_SHIFTS = {
    "strength": proposals.shift_strength,
    "unshared": proposals.shift_unshared,
    "gain_spread": proposals.shift_gain_spread,
}
SCALE_MOVES = (*_SHIFTS, "faint_units", "faint_patterns")


class Chains:
    """Several chains, moved side by side."""

    def __init__(
        self, likelihood: Likelihood, priors: Mapping[str, Hyperprior], rng: np.random.Generator
    ) -> None:
        self._likelihood, self._priors, self._rng = likelihood, priors, rng
        self._trials = likelihood.trials
        self._shares = (self._trials / self._trials.sum(axis=1, keepdims=True)).mT
        self.state = starting_state(likelihood, priors, rng)
        n_chains, n_stimuli, n_units = likelihood.totals.shape
        self.step_sizes = {
            "units": StepSize(np.full((n_chains, n_units), 0.2), 0.5, 0.8),
            "stimuli": StepSize(np.full((n_chains, n_stimuli), 0.2), 0.8, 0.8),
            "overdispersion": StepSize(np.full((n_chains, n_units), 0.5), 2.4, 0.44),
            "typical": StepSize(np.full((n_chains, 1), 0.1), 2.4, 0.44),
        } | {name: StepSize(np.full((n_chains, 1), 0.1), 2.4, 0.44) for name in _SHIFTS}
        self._sweeps = 0
        self._centre, self._gain_information = self.drive(), np.zeros((n_chains, n_units))
        self._approximate(weight=1)

    def drive(self, state: State | None = None) -> Array:
        """(chains, stimuli, units)."""
        state = state or self.state
        return state.baseline[:, None] + self._design(state) @ state.loadings.mT

    def sweep(self, warm_up: bool = False) -> None:
        """Update every variable. In warm-up, tune the proposals too."""
        state, rng, self._sweeps = self.state, self._rng, self._sweeps + 1
        accepted = {"units": self.update_units()}
        # The other updates that cost a pass over the counts take turns.
        turn = self._sweeps % 4
        if turn == 0:
            accepted |= self.update_noncentred(SCALE_MOVES[:3])
        elif turn == 2:
            accepted |= self.update_noncentred(SCALE_MOVES[3:])
        else:
            accepted["stimuli"] = self.update_stimuli()
        if state.log_overdispersion is not None:
            accepted |= self.update_overdispersion(together=False)
            if turn % 2:
                accepted |= self.update_overdispersion(together=True)
        scales.update_sizes(state, rng)
        scales.trade_sizes_for_loadings(state, rng)
        scales.trade_strength_for_gains(state, self._priors["strength"], rng)
        scales.update_hyperparameters(state, self._priors, rng)
        if warm_up:
            for name, moved in accepted.items():
                self.step_sizes[name].adapt(moved)
            self._approximate(weight=4 / (4 + self._sweeps))

    def _approximate(self, weight: float) -> None:
        """Take the log-likelihood as linear · drive − trials · precision · drive² / 2.

        It is expanded about a running mean of the drive, in which the present one has `weight`.
        """
        state = self.state
        self._centre += weight * (self.drive() - self._centre)
        at = (self._centre, state.log_overdispersion)
        self._precision = (self._shares @ fisher_information(*at))[:, 0]
        curvature = self._trials * self._precision[:, None]
        self._linear = curvature * self._centre + self._likelihood.gradient(*at)
        _, _, curvature, _ = self._regression(state)
        informed = curvature / (curvature + np.exp(-2 * state.log_gains)[..., None])
        self._gain_information += weight * (2 * (informed**2).sum(axis=2) - self._gain_information)

    def _cells(self, drive: Array) -> Array:
        return self._likelihood.cells(drive, self.state.log_overdispersion)

    def _gradient(self, drive: Array) -> Array:
        return self._likelihood.gradient(drive, self.state.log_overdispersion)

    def _design(self, state: State) -> Array:
        """What the loadings multiply: (chains, stimuli, patterns + stimuli)."""
        unshared = np.exp(state.log_unshared)[..., None] * np.eye(state.patterns.shape[1])
        columns = np.concatenate([state.patterns, unshared], axis=2)
        return columns - self._shares @ columns

    def _regression(self, state: State) -> tuple[Array, Array, Array, Array]:
        """Rotate the loadings so that the approximate likelihood treats each by itself.

        Returns their design, the rotation, and each unit's curvature and linear term.
        """
        design = self._design(state)
        eigenvalues, rotation = np.linalg.eigh(design.mT @ (self._trials * design))
        curvature = self._precision[..., None] * np.abs(eigenvalues)[:, None]
        design = design @ rotation
        return design, rotation, curvature, self._linear.mT @ design

    def update_units(self) -> Array:
        """Each unit's loadings, baseline and log gain together, by Hamiltonian Monte Carlo."""
        state, gain_spread = self.state, np.exp(self.state.log_gain_spread)
        design, rotation, curvature, linear = self._regression(state)

        def unpack(point: Array) -> tuple[Array, Array, Array, Array, Array]:
            prior = np.exp(-2 * point[..., -1:])
            mean, sd = _normal_posterior(curvature, linear, prior)
            loadings = mean + sd * point[..., :-2]
            return prior, mean, sd, loadings, point[:, None, :, -2] + design @ loadings.mT

        def log_density(point: Array) -> Array:
            _, _, sd, loadings, drive = unpack(point)
            baseline, log_gains = point[..., -2], point[..., -1]
            total = self._cells(drive).sum(axis=1) + _log_prior(loadings, log_gains, sd)
            total += log_normal(baseline, BASELINE_MEAN, BASELINE_SD)
            return total + log_normal(log_gains, 0, gain_spread)

        def gradient(point: Array) -> Array:
            prior, mean, sd, loadings, drive = unpack(point)
            by_drive, result = self._gradient(drive), np.empty_like(point)
            by_loading = by_drive.mT @ design - prior * loadings
            result[..., :-2] = by_loading = sd * by_loading
            result[..., -2] = by_drive.sum(1) - (point[..., -2] - BASELINE_MEAN) / BASELINE_SD**2
            by_gain = np.vecdot(sd, by_loading * (mean + loadings) + sd)
            by_gain = prior[..., 0] * (by_gain + np.vecdot(loadings, loadings)) - sd.shape[2]
            result[..., -1] = by_gain - point[..., -1] / gain_spread**2
            return result

        mean, sd = _normal_posterior(curvature, linear, np.exp(-2 * state.log_gains)[..., None])
        point = np.dstack(
            [(state.loadings @ rotation - mean) / sd, state.baseline, state.log_gains]
        )
        mass = np.ones_like(point)
        mass[..., -2] = self._precision * self._trials.sum(axis=1) + BASELINE_SD**-2
        mass[..., -1] = self._gain_information + gain_spread**-2 + 1
        step_size = self.step_sizes["units"].value[..., None] / np.sqrt(mass)
        point, accepted = hamiltonian(
            point, log_density, gradient, step_size, _UNIT_STEPS, self._rng
        )
        state.loadings = unpack(point)[3] @ rotation.mT
        state.baseline, state.log_gains = point[..., -2].copy(), point[..., -1].copy()
        return accepted

    def update_stimuli(self) -> Array:
        """Each stimulus's row of the patterns, with the drive of all other stimuli held."""
        state, rng, (_, n_stimuli, size) = self.state, self._rng, self.state.patterns.shape
        sd = np.exp(state.log_sizes)[:, None] / np.sqrt(size)
        # Centring hides the patterns' mean from the data, so it follows its prior.
        fresh = sd * rng.standard_normal(sd.shape) / np.sqrt(n_stimuli)
        state.patterns += fresh - state.patterns.mean(axis=1, keepdims=True)
        design = state.loadings[..., :size] * sd
        eigenvalues, rotation = np.linalg.eigh(design.mT @ (self._precision[..., None] * design))
        design, start = design @ rotation, state.patterns / sd @ rotation
        offset = self.drive() - start @ design.mT

        def log_density(point: Array) -> Array:
            return self._cells(offset + point @ design.mT).sum(axis=2) - np.vecdot(point, point) / 2

        def gradient(point: Array) -> Array:
            return self._gradient(offset + point @ design.mT) @ design - point

        mass = self._trials * np.abs(eigenvalues)[:, None] + 1
        step_size = self.step_sizes["stimuli"].value[..., None] / np.sqrt(mass)
        point, accepted = hamiltonian(start, log_density, gradient, step_size, _STIMULUS_STEPS, rng)
        # The baselines take up the change in the mean drive. Their prior was left out above, so
        # it decides in a second test (delayed acceptance).
        baseline = state.baseline + (self._shares @ (point - start) @ design.mT)[:, 0]
        log_ratio = log_normal(baseline, BASELINE_MEAN, BASELINE_SD)
        log_ratio -= log_normal(state.baseline, BASELINE_MEAN, BASELINE_SD)
        proposal = replace(state, baseline=baseline, patterns=point @ rotation.mT * sd)
        state.take(proposal, accept(log_ratio.sum(axis=1), rng))
        return accepted

    def update_noncentred(self, names: Sequence[str]) -> dict[str, Array]:
        """Make some of the proposals `SCALE_MOVES` in turn.

        The loadings keep their z-scores under a normal approximation to their posterior. Without
        this update, chains crawl where there is little tuning.
        """

        def posterior(state: State) -> tuple[Array, Array, Array]:
            _, rotation, curvature, linear = self._regression(state)
            prior = np.exp(-2 * state.log_gains)[..., None]
            return rotation, *_normal_posterior(curvature, linear, prior)

        def log_density(state: State, sd: Array) -> Array:
            prior = _log_prior(state.loadings, state.log_gains, sd)
            return self._cells(self.drive(state)).sum(axis=(1, 2)) + prior.sum(axis=1)

        rotation, mean, sd = posterior(self.state)
        # Rotated back, since eigenvectors can change their order and sign.
        z_scores = (self.state.loadings @ rotation - mean) / sd @ rotation.mT
        current, accepted = log_density(self.state, sd), {}
        for name in names:
            proposal, log_ratio = self._propose(name)
            with np.errstate(all="ignore"):  # a proposal that overflows is rejected
                rotation, mean, sd = posterior(proposal)
                proposal.loadings = (mean + sd * (z_scores @ rotation)) @ rotation.mT
                proposed = log_density(proposal, sd)
            moved = accept(proposed - current + log_ratio[:, 0], self._rng)
            self.state.take(proposal, moved)
            current, accepted[name] = np.where(moved, proposed, current), moved[:, None]
        return {name: accepted[name] for name in names if name in self.step_sizes}

    def _propose(self, name: str) -> tuple[State, Array]:
        """New scales, and what their prior adds to the logarithm of the acceptance ratio."""
        state, priors, rng = self.state, self._priors, self._rng
        nothing = np.zeros_like(state.log_strength)
        if name in _SHIFTS:
            shift = self.step_sizes[name].value * rng.standard_normal(nothing.shape)
            fixed = name in priors and priors[name].fixed
            return _SHIFTS[name](state, priors, nothing if fixed else shift)
        # Faint means below a random ceiling, about where the counts begin to show a unit or a
        # pattern. The ceiling depends on nothing that the proposal changes.
        margin = rng.uniform(-1.5, 1.5, nothing.shape)
        if name == "faint_units":
            power = (self._trials * self._design(state) ** 2).sum(axis=(1, 2))[:, None]
            visible = -np.log(power * self._precision.mean(axis=1, keepdims=True)) / 2
            return proposals.move_faint_units(state, priors, visible + margin + 1, rng), nothing
        weight = (self._precision * np.exp(2 * state.log_gains)).sum(axis=1, keepdims=True)
        visible = np.log(state.patterns.shape[2] / (weight * self._trials.sum(axis=1))) / 2
        return proposals.move_faint_patterns(state, priors, visible + margin + 1, rng), nothing

    def update_overdispersion(self, together: bool) -> dict[str, Array]:
        """Each unit's overdispersion; or all of them and their typical value by one factor."""
        state, drive, prior = self.state, self.drive(), self._priors["overdispersion"]
        logs, typical = state.log_overdispersion, state.log_typical
        assert logs is not None and typical is not None
        together = together and not prior.fixed

        def log_density(shift: Array) -> Array:
            each = self._likelihood.of_units(drive, logs + shift)
            if together:
                return each.sum(axis=1, keepdims=True) + prior.log_density(typical + shift)
            return each + log_normal(logs + shift, typical, OVERDISPERSION_SPREAD)

        name = "typical" if together else "overdispersion"
        shift = random_walk(log_density, self.step_sizes[name].value, self._rng)
        logs += shift
        if together:
            typical += shift
        return {name: shift != 0}


def _normal_posterior(curvature: Array, linear: Array, prior: Array) -> tuple[Array, Array]:
    """The approximate mean and sd of rotated loadings whose prior has the precision `prior`."""
    variance = 1 / (curvature + prior)
    return variance * linear, np.sqrt(variance)


def _log_prior(loadings: Array, log_gains: Array, sd: Array) -> Array:
    """Of each unit's z-scores: that of its loadings, with the Jacobian of dividing them by `sd`."""
    squares = np.vecdot(loadings, loadings) * np.exp(-2 * log_gains)
    return np.log(sd).sum(axis=2) - squares / 2 - loadings.shape[2] * log_gains
