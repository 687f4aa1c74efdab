"""What the two families with a time course share: each is a hidden Markov chain of patterns."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from bayespop.analyses.patterns.candidate import OBSERVED, PatternCandidate, Values
from bayespop.analyses.patterns.course import kernels
from bayespop.analyses.patterns.course.chain import Chain, Recording, restarts
from bayespop.analyses.patterns.mixture import draw_patterns, mixture_entropy
from bayespop.analyses.patterns.moments import Moments, count_laws, mixture_moments
from bayespop.distributions.hidden_markov import HiddenMarkovPatterns
from bayespop.formulas.special import Tensor
from bayespop.samplers.draws import Draws


@dataclass(frozen=True)
class Law:
    """The parameters of `HiddenMarkovPatterns`, and the share of bins in each state."""

    p: np.ndarray
    transition: np.ndarray
    initial: np.ndarray
    occupancy: np.ndarray

    def path(self, epoch_lengths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A state for each bin."""
        cumulative = np.vstack([self.transition, self.initial]).cumsum(axis=1)
        return kernels.walk(cumulative, restarts(epoch_lengths), rng.random(epoch_lengths.sum()))


class TimeCourse(PatternCandidate):
    """A family in which each bin depends on those before it."""

    models_timing = True

    @abstractmethod
    def law(self, values: Values) -> Law:
        """The chain at these values of the variables."""

    @abstractmethod
    def chain(self, values: Values) -> Chain:
        """The same in log space, for a pass over this recording."""

    @abstractmethod
    def course(self, values: Values) -> xr.DataArray:
        """What the whole recording says about the hidden value in each bin."""

    @cached_property
    def recording(self) -> Recording:
        return Recording(self.data)

    @property
    def bin_width(self) -> float:
        """In seconds; 1 if it is not known, so that times are in bins."""
        return self.data.raster.dt or 1.0

    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        chain = (parameters[name] for name in ("p", "transition", "initial"))
        lengths = self.data.n_bins, self.data.raster.epoch_lengths
        HiddenMarkovPatterns("patterns", *chain, *lengths, observed=patterns, dims=OBSERVED)

    def moments(self, values: Values, units: np.ndarray) -> Moments:
        law = self.law(values)
        return mixture_moments(law.occupancy, law.p, units)

    def simulate(
        self, values: Values, epoch_lengths: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        law = self.law(values)
        return draw_patterns(law.p, law.path(epoch_lengths, rng), rng)

    def simulate_bins(
        self, values: Values, bins: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        law = self.law(values)
        return draw_patterns(law.p, law.path(self.data.raster.epoch_lengths, rng)[bins], rng)

    def count_sampler(
        self, values: Values, pmf: np.ndarray, rng: np.random.Generator
    ) -> Callable[[], np.ndarray]:
        law, width = self.law(values), self.data.n_units + 1
        # One search serves all states: state k's distribution function runs from k to k + 1.
        cumulative = count_laws(law.p).cumsum(axis=1)
        ladder = (cumulative / cumulative[:, -1:] + np.arange(len(law.p))[:, None]).ravel()

        def draw() -> np.ndarray:
            path = law.path(self.data.raster.epoch_lengths, rng)
            return np.searchsorted(ladder, path + rng.random(len(path)), "right") % width

        return draw

    def entropy(self, values: Values, rng: np.random.Generator) -> float:
        law = self.law(values)
        return mixture_entropy(law.occupancy, law.p, rng)

    def remarks(self, draws: Draws) -> list[str]:
        unknown = "The bin width is not known, so times and rates are in bins, not seconds."
        return super().remarks(draws) + ([] if self.data.raster.dt else [unknown])
