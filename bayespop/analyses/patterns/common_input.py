"""Threshold units with a common input: the families dg, sdg and factor."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy import sparse, stats

from bayespop.analyses.patterns.candidate import OBSERVED, Values
from bayespop.analyses.patterns.input_grid import InputGrid, fewest_nodes
from bayespop.analyses.patterns.mixture import draw_patterns, mixture_entropy
from bayespop.analyses.patterns.moments import Moments, mixture_moments
from bayespop.analyses.patterns.point import Arrays
from bayespop.analyses.patterns.smooth import SmoothCandidate
from bayespop.distributions.patterns import SDGPattern
from bayespop.formulas import sdg_pattern
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import Variables
from bayespop.inference.summary import flat_draws, interval
from bayespop.samplers.draws import Draws

_SAME_GRID = 0.1  # how far the parameters may move before the grid is chosen again
_WIDE_SKEW = 0.5  # the width of a 90% interval of input_skew, whose prior has an sd of 1
_UNITS_FOR_SKEW = 30  # with 8 units even narrow intervals missed the truth; with 30 they held
_CHUNK = 2**15  # patterns
_ENTROPY_NODES = 96
_THREADS, _WORTH_THREADS = 2, 200_000  # spikes


class CommonInput(SmoothCandidate):
    bounded: ClassVar[Mapping[str, str]] = {"lam": "lam", "input_correlation": "lam"}
    _grid_chosen: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    _grid_error = 0.0

    def parameters(self) -> dict[str, Tensor]:
        recipes, ones = self.family.variables, np.ones(self.data.n_units)
        v = Variables(recipes, self.priors)
        mu = v["mu"] * ones
        loading = (v["loading"] if "loading" in recipes else pt.sqrt(v["lam"])) * ones
        gamma = v["gamma"] if "gamma" in recipes else pt.constant(np.float64(0))
        v.refuse_unused_priors()
        location, scale = sdg_pattern.location_scale(mu, loading)
        return {"mu": mu, "loading": loading, "gamma": gamma, "location": location, "scale": scale}

    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        law = (parameters[name] for name in ("mu", "loading", "gamma"))
        SDGPattern("patterns", *law, observed=patterns, dims=OBSERVED)

    def start(self) -> dict[str, Any]:
        """To first order, two units have the covariance lam φ(mu_i) φ(mu_j)."""
        rates = self.data.rates
        mu = stats.norm.ppf(rates)
        gain = stats.norm.pdf(mu)
        excess = self.data.raster.counts.var() - rates @ (1 - rates)
        lam = np.clip(excess / (gain.sum() ** 2 - gain @ gain), 1e-3, 0.4)
        # The skew starts away from 0, where gamma has no slope in it.
        shared = {"lam": lam, "input_correlation": lam, "input_skew": 0.2, "gamma": 1.0}
        loading = np.sqrt(lam)
        return shared | {"mu": mu, "input_mean": mu, "loading": loading, "fisher_z": loading}

    @cached_property
    def _stacked(self) -> tuple[sparse.csr_array, np.ndarray]:
        blocks = self.data.distinct
        patterns = sparse.vstack([block.patterns for block in blocks], format="csr")
        return patterns, np.concatenate([block.repeats for block in blocks])

    def _grid(self, parameters: Arrays) -> InputGrid:
        law = parameters["location"], parameters["scale"], parameters["gamma"]
        sizes = law[0].mean(), np.linalg.norm(law[1]), np.abs(law[1]).max(), law[2]
        place = np.arcsinh(np.hstack(sizes))
        if self._grid_chosen is None or np.abs(place - self._grid_chosen[0]).max() > _SAME_GRID:
            nodes, log_widths, self._grid_error = fewest_nodes(self._stacked[0], *law)
            self._grid_chosen = place, nodes, log_widths
        return InputGrid(*law, *self._grid_chosen[1:])

    def evaluate(self, parameters: Arrays, blocks: np.ndarray) -> tuple[np.ndarray, Arrays]:
        grid, distinct = self._grid(parameters), self.data.distinct
        parts = [distinct[j].patterns for j in blocks], [distinct[j].repeats for j in blocks]
        if self.data.active.nnz < _WORTH_THREADS:
            rows = list(map(grid.score, *parts))
        else:
            with ThreadPoolExecutor(_THREADS) as threads:
                rows = list(threads.map(grid.score, *parts))
        values, *slopes = map(np.array, zip(*rows, strict=True))
        return values, dict(zip(("location", "scale", "gamma"), slopes, strict=True))

    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        names = ["location", "scale"] if "loading" in self.family.variables else ["location"]
        patterns, repeats = self._stacked
        parts = (slice(first, first + _CHUNK) for first in range(0, len(repeats), _CHUNK))
        chunks = ((patterns[part], repeats[part]) for part in parts)
        return names, self._grid(parameters).information(chunks, len(names), rough)

    def _law_at(self, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each unit's location and scale, and gamma."""
        loading = values["loading"] if "loading" in values else np.sqrt(values["lam"])
        mu, loading, _ = np.broadcast_arrays(values["mu"], loading, self.data.rates)
        return *sdg_pattern.location_scale(mu, loading), np.asarray(values.get("gamma", 0.0))

    def _mixture(self, values: Values, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """The probability of each node of the input, and each unit's rate there."""
        law = self._law_at(values)
        end = np.float64(7)  # S is beyond it in one bin of 10¹¹
        grid = InputGrid(*law, *sdg_pattern.grid(*law, -end, end, n_nodes))
        return np.exp(grid.log_weights), np.exp(grid.log_active).T

    def moments(self, values: Values, units: np.ndarray) -> Moments:
        return mixture_moments(*self._mixture(values, sdg_pattern.N_NODES // 2), units)

    def simulate(
        self, values: Values, epoch_lengths: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        weights, p = self._mixture(values, sdg_pattern.N_NODES)
        return draw_patterns(p, rng.choice(len(p), epoch_lengths.sum(), p=weights), rng)

    def entropy(self, values: Values, rng: np.random.Generator) -> float:
        return mixture_entropy(*self._mixture(values, _ENTROPY_NODES), rng)

    def problems(self) -> list[str]:
        if self._grid_error < 1e-3:
            return []
        return [
            "some units follow the common input so closely that the grid of its values is too "
            f"coarse: a pattern's log-probability may be off by {self._grid_error:.1g}"
        ]

    def remarks(self, draws: Draws) -> list[str]:
        found = super().remarks(draws)
        if "input_skew" in draws.posterior and draws.diagnostics["sampler"] != "nuts":
            lower, upper = interval(flat_draws(draws.posterior, "input_skew"))
            # The likelihood has a kink at no skew, and flattens out towards a large one.
            wide = lower < 0 < upper or upper - lower > _WIDE_SKEW
            if wide or self.data.n_units < _UNITS_FOR_SKEW:
                found.append(
                    "The data say little about the skew, so the interval of gamma is a rough "
                    "guide: a much larger skew may fit as well, with other values of the rest."
                )
        if "loading" in draws.posterior:
            found.append("Reversing the signs of all loadings and of gamma gives the same model.")
        return found
