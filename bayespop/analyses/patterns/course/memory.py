"""The common input with a memory, `dg-ar1`: a hidden chain on a grid of the input's values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from scipy.special import ndtri

from bayespop.analyses.patterns.blocks import ALL_BLOCKS
from bayespop.analyses.patterns.candidate import Values, central_values
from bayespop.analyses.patterns.common_input import CommonInput
from bayespop.analyses.patterns.course.base import Law, TimeCourse
from bayespop.analyses.patterns.course.chain import Chain, Expected
from bayespop.analyses.patterns.input_grid import InputGrid
from bayespop.analyses.patterns.point import Arrays
from bayespop.data.validation import bin_flag
from bayespop.errors import InputError
from bayespop.formulas import sdg_pattern
from bayespop.formulas.hidden_markov import ar1_transition
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import Derived, Variables
from bayespop.inference.summary import LEVEL
from bayespop.samplers.draws import Draws

# Nodes this many standard deviations apart sum a normal integrand to 2 exp(−2π²/spacing²), or 2e-6.
_SPACING = 1.2
_SPARE = 1.1  # a new grid is finer than it need be, so that it lasts through small steps
_TOO_FINE = 1.4
_MOST_NODES = 200
_REACH, _FURTHEST_REACH = 5.5, 12.0  # of the grid, in standard deviations of the input
_AT_THE_EDGE = 1e-6  # the share of bins that may lie on the first or last node
_DIRECTIONS = 4
_DIFFERENCE = 1e-5
_NO_SKEW = np.array(0.0)
_IMPOSSIBLE = 1e-200  # the products of smaller numbers are subnormal, and slow


def _even_grid(location: np.ndarray, scale: np.ndarray, nodes: np.ndarray) -> InputGrid:
    return InputGrid(location, scale, _NO_SKEW, nodes, np.zeros(len(nodes)))


def _needed_spacing(location: np.ndarray, scale: np.ndarray, rho: float) -> float:
    """The grid must resolve one step of the input, as narrowed by a bin's own pattern."""
    grid = _even_grid(location, scale, np.arange(-3.0, 4))
    pattern = scale**2 @ grid.information_if_seen(np.exp(grid.log_active), np.ones(1))
    return float(_SPACING / np.sqrt(1 / (1 - rho**2) + pattern.max()))


@dataclass(frozen=True)
class _Nodes:
    """Evenly spaced values of the input: as close as `spacing`, unless they would be too many."""

    spacing: float
    low: float = -_REACH
    high: float = _REACH

    @property
    def values(self) -> np.ndarray:
        number = min(np.ceil((self.high - self.low) / self.spacing) + 1, _MOST_NODES)
        return np.linspace(self.low, self.high, int(number))


def _chain(grid: InputGrid, rho: np.ndarray) -> Chain:
    transition = ar1_transition(grid.nodes, rho)
    transition[transition < _IMPOSSIBLE] = 0
    return Chain(grid.log_odds, grid.log_silence, transition, np.exp(grid.log_weights))


class InputWithMemory(TimeCourse, CommonInput):
    after_remarks = ("With no common input, rho and the timescale mean nothing.",)
    bounded: ClassVar[Mapping[str, str]] = {"lam": "lam", "rho": "rho", "timescale": "timescale"}
    _nodes: _Nodes | None = None
    _recalled: Arrays | None = None

    def parameters(self) -> dict[str, Tensor]:
        recipes = dict(self.family.variables)
        if "timescale" in self.priors:
            if "rho" in self.priors:
                raise InputError("rho sets the timescale, so give a prior for only one of them.")
            recipes["rho"] = Derived(lambda v: pt.exp(-v["dt"] / v["timescale"]))
        v = Variables(recipes, self.priors, dt=np.float64(self.bin_width))
        ones = np.ones(self.data.n_units)
        location, scale = sdg_pattern.location_scale(v["mu"] * ones, pt.sqrt(v["lam"]) * ones)
        return {"location": location, "scale": scale, "rho": v["rho"], "timescale": v["timescale"]}

    def _parameters_at(self, values: Values) -> Arrays:
        location, scale, _ = self._law_at(values)
        return {"location": location, "scale": scale, "rho": np.asarray(values["rho"])}

    def recall(self, draws: Draws) -> None:
        self._recalled = self._parameters_at(central_values(draws))

    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        """The grid is the one that serves the posterior's mode."""
        at = self._recalled or self._parameters_at({str(k): v.data for k, v in self.mode().items()})
        nodes = self._settled(at)[0].nodes
        log_active, _ = sdg_pattern.log_terms(parameters["location"], parameters["scale"], nodes)
        chain = {
            "p": pt.exp(log_active).T,
            "transition": ar1_transition(nodes, parameters["rho"]),
            "initial": np.exp(sdg_pattern.log_weights(nodes, 0.0, _NO_SKEW)),
        }
        super().observe(chain, patterns)

    def start(self) -> dict[str, Any]:
        """The shared part of the count's variance decays by about rho in each bin."""
        counts, rates = self.data.raster.counts - self.data.raster.counts.mean(), self.data.rates
        lagged = counts[1:] @ counts[:-1] / len(counts)
        shared = counts.var() - rates @ (1 - rates)
        rho = np.clip(lagged / shared if shared > 0 else 0.5, 0.1, 0.9)
        return super().start() | {"rho": rho, "timescale": -self.bin_width / np.log(rho)}

    def _expect(self, at: Arrays, blocks: np.ndarray) -> tuple[InputGrid, Chain, Expected]:
        """Each block's expected events, on a grid that is fine and wide enough."""
        needed = _needed_spacing(at["location"], at["scale"], float(at["rho"]))
        nodes = self._nodes or _Nodes(np.inf)
        if not needed / _TOO_FINE < nodes.spacing <= needed:
            nodes = replace(nodes, spacing=needed / _SPARE)
        while True:
            self._nodes, grid = nodes, _even_grid(at["location"], at["scale"], nodes.values)
            chain = _chain(grid, at["rho"])
            seen = self.recording.expect(chain, blocks, np.arange(len(blocks)))
            below, above = seen.visits[:, [0, -1]].sum(axis=0) > _AT_THE_EDGE * self.data.n_bins
            low, high = np.clip(
                [nodes.low - below, nodes.high + above], -_FURTHEST_REACH, _FURTHEST_REACH
            )
            if (low, high) == (nodes.low, nodes.high):
                return grid, chain, seen
            nodes = replace(nodes, low=low, high=high)

    def evaluate(self, parameters: Arrays, blocks: np.ndarray) -> tuple[np.ndarray, Arrays]:
        if not abs(rho := parameters["rho"]) < 1:
            return np.full(len(blocks), -np.inf), {}
        grid, chain, seen = self._expect(parameters, blocks)
        if not np.isfinite(seen.moves).all():
            return np.full(len(blocks), -np.inf), {}
        location, scale = grid.slopes(seen.fired, seen.visits[:, None])
        step = (grid.nodes - rho * grid.nodes[:, None]) / (1 - rho**2)
        by_move = step * grid.nodes[:, None] - rho * step**2
        by_move -= (by_move * chain.transition).sum(axis=1, keepdims=True)
        slopes = {"location": location, "scale": scale, "rho": np.tensordot(seen.moves, by_move)}
        return seen.log_likelihood, slopes

    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        """The information if the input were seen, less what its being hidden takes away.

        Units of like rates respond alike to the input, so that loss lies in a few directions:
        polynomials in the location. It is measured in those, and extended by Nyström's formula.
        """
        location = parameters["location"]
        grid, _, seen = self._expect(parameters, ALL_BLOCKS)
        fired, visits = seen.fired.sum(axis=0), seen.visits.sum(axis=0)
        if_seen, slope = (
            grid.information_if_seen(fired, visits).sum(axis=1),
            grid.slopes(fired, visits)[0],
        )
        if len(location) <= 2 * _DIRECTIONS and not rough:
            directions = np.eye(len(location))
        else:
            powers = np.vander(location - location.mean(), 1 if rough else _DIRECTIONS, True)
            directions = np.linalg.qr(powers)[0]
        lost = np.empty_like(directions)
        for i, direction in enumerate(directions.T):
            moved = _even_grid(location + _DIFFERENCE * direction, parameters["scale"], grid.nodes)
            there = self.recording.expect(_chain(moved, parameters["rho"]), ALL_BLOCKS)
            change = moved.slopes(there.fired[0], there.visits[0])[0] - slope
            lost[:, i] = if_seen * direction + change / _DIFFERENCE
        within = directions.T @ lost
        sizes, axes = np.linalg.eigh((within + within.T) / 2)
        # A loss below the error of the differences is none.
        measured = sizes > 10 * _DIFFERENCE * if_seen.max()
        factor = lost @ axes[:, measured] / np.sqrt(sizes[measured])
        return ["location"], np.diag(if_seen) - factor @ factor.T

    def problems(self) -> list[str]:
        at = self.space.forward(self._mode[0])[1]
        grid, _, seen = self._expect(at, ALL_BLOCKS)
        found, spacing = [], grid.nodes[1] - grid.nodes[0]
        if spacing > _SPARE * _needed_spacing(at["location"], at["scale"], float(at["rho"])):
            cause = "There are so many units that each bin fixes the input: choose fewer"
            if np.sqrt(1 - at["rho"] ** 2) < 2 * spacing:
                cause = f"The input moves too little in one bin: use wider bins{bin_flag()}"
            found.append(
                f"the grid of the common input is too coarse even with {_MOST_NODES} values, so "
                f"rho and the timescale may be wrong. {cause}"
            )
        if seen.visits[:, [0, -1]].sum() > 2 * _AT_THE_EDGE * self.data.n_bins:
            found.append(
                f"some bins need a common input of more than {_FURTHEST_REACH:g} standard "
                "deviations, where its grid ends. The model does not describe such bursts"
            )
        return found

    def law(self, values: Values) -> Law:
        at = self._parameters_at(values)
        nodes = _Nodes(_needed_spacing(at["location"], at["scale"], float(at["rho"]))).values
        grid = _even_grid(at["location"], at["scale"], nodes)
        chain = _chain(grid, at["rho"])
        return Law(np.exp(grid.log_active).T, chain.transition, chain.initial, chain.initial)

    def _settled(self, at: Arrays) -> tuple[InputGrid, Chain]:
        """The grid and chain at these parameters, whatever was worked out before."""
        self._nodes = None
        return self._expect(at, ALL_BLOCKS)[:2]

    def chain(self, values: Values) -> Chain:
        return self._settled(self._parameters_at(values))[1]

    def course(self, values: Values) -> xr.DataArray:
        grid, chain = self._settled(self._parameters_at(values))
        shares = self.recording.course(chain)
        mean = shares @ grid.nodes
        # Given its neighbours and its pattern, a bin's input is close to normal.
        reach = ndtri((1 + LEVEL) / 2) * np.sqrt(np.abs(shares @ grid.nodes**2 - mean**2))
        ends = {"lower": ("bin", mean - reach), "upper": ("bin", mean + reach)}
        return xr.DataArray(mean, ends, "bin", "input")
