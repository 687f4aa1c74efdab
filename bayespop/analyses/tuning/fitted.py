"""A fitted tuning model, which can also state its information."""

from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayespop.analyses.tuning.candidate import TuningCandidate
from bayespop.analyses.tuning.decoding import decoded_information
from bayespop.analyses.tuning.information import (
    Information,
    codes,
    information_of,
    mean_closed_forms,
    of_units,
)
from bayespop.analyses.tuning.observations import TuningObservations
from bayespop.formulas.units import nats_per_unit
from bayespop.inference.fitted import Fit, stream_of
from bayespop.inference.summary import LEVEL, flat_draws, interval, summarise
from bayespop.info.population.closed_forms import entropy

_SIZES = 7
_SUBSETS, _SAMPLES = 30, 200
_MOST_DECODED_SUBSETS, _DECODED_LOGITS = 5, 60_000


class ResponsesFit(Fit):
    """A `Fit` of `Responses`.

    `idata.posterior` holds every free variable of `model`. The group `information` holds that
    quantity, in nats, for up to 500 evenly spaced draws; and `tuning` holds it beside `rate` and
    `unit_overdispersion` for up to 200 of those.
    """

    observations: TuningObservations
    candidate: TuningCandidate

    @property
    def model(self) -> pm.Model:
        """The PyMC model."""
        if "baseline" in self.posterior:
            return self.candidate.model
        return self.candidate.model_of_partial_draws

    @property
    def _information(self) -> xr.Dataset:
        groups = self.draws.groups
        return groups.get("information", groups["tuning"])  # the first release had only `tuning`

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Each parameter's mean, sd, median and equal-tailed interval (`lower`, `upper`)."""
        bits = summarise(self._information[["information"]] / np.log(2), ["information"], level)
        return pd.concat([bits.rename({"information": "information_bits"}), super().summary(level)])

    def information(self, base: float | None = None, level: float = LEVEL) -> Information:
        """The information in one trial, with a cross-validated bound.

        By default it is in nats; `base=2` gives bits.
        """
        unit, draws = nats_per_unit(base), flat_draws(self._information, "information")
        values = [
            draws.mean(),
            *interval(draws, level),
            *self.observations.held_out,
            *self._closed_forms,
            entropy(self.observations.stimulus_prior),
            np.sqrt(np.mean(flat_draws(self._information, "information_se") ** 2)),
        ]
        return Information(*(float(value / unit) for value in values))

    @cached_property
    def _closed_forms(self) -> np.ndarray:
        return mean_closed_forms(self.draws.groups["tuning"], self.observations.stimulus_prior)

    def information_by_size(self, base: float | None = None) -> pd.DataFrame:
        """Information against the number of units. By default it is in nats; `base=2` gives bits.

        `mean`, `lower` and `upper` (90%) run over both the posterior and the random choice of
        units. `held_out` is the mean over fewer choices, so it is rougher at small sizes.
        """
        return self._by_size / nats_per_unit(base)

    @cached_property
    def _by_size(self) -> pd.DataFrame:
        own, data, rng = self.observations, self.data, stream_of(self, "sizes")
        prior, whole = own.stimulus_prior, self.information()
        sizes = np.unique(np.geomspace(1, data.n_units, _SIZES).round().astype(int))
        chosen = list(codes(self.draws.groups["tuning"], _SUBSETS))
        orders = [rng.permutation(data.n_units) for _ in chosen]
        decoded = np.clip(_DECODED_LOGITS // (data.n_trials * len(prior)), 1, _MOST_DECODED_SUBSETS)
        rows = []
        for size in sizes[:-1]:
            draws = [
                information_of(of_units(code, order[:size]), prior, _SAMPLES, rng)[0]
                for code, order in zip(chosen, orders, strict=True)
            ]
            subsets = [data.counts[:, order[:size]] for order in orders[:decoded]]
            bounds = [
                decoded_information(counts, data.stimulus_index, own.folds, prior)[0]
                for counts in subsets
            ]
            rows.append([np.mean(draws), *interval(np.array(draws)), np.mean(bounds)])
        rows.append([whole.mean, whole.lower, whole.upper, whole.held_out])
        columns = ["mean", "lower", "upper", "held_out"]
        return pd.DataFrame(rows, pd.Index(sizes, name="n_units"), columns)
