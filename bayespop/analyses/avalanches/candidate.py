"""A law on a range of whole numbers, as a model of avalanches."""

from functools import partial

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import rel_entr

from bayespop.analyses.avalanches.observations import AvalancheObservations
from bayespop.analyses.counts import predictive
from bayespop.analyses.counts.checks import CHECKED_DRAWS
from bayespop.analyses.counts.likelihood import observe_histogram, weighted_log_likelihood
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check, check_row, check_table
from bayespop.inference.family import add_parameters, parameter_draws
from bayespop.inference.predictive import Replicas, replicate_series
from bayespop.inference.summary import by_draw, flat_draws, interval
from bayespop.samplers.draws import Draws
from bayespop.stats.laws import Law, log_tables

_REPLICATES_PER_DRAW = 4

_PHRASES = {
    "histogram": "the shape of the histogram",
    "smallest": "the share of the smallest avalanches",
    "upper tail": "the share of the largest avalanches",
}


class AvalancheCandidate(Candidate):
    observations: AvalancheObservations

    def build_model(self) -> pm.Model:
        own, family = self.observations, self.family
        log_middle = np.log(own.lower * own.upper) / 2
        with pm.Model(coords={own.quantity: np.arange(own.upper + 1)}, model=None) as model:
            params = add_parameters(family, self.priors, log_middle=log_middle).values()
            log_pmf = partial(pm.logp, family.distribution.rv_op(*params, own.lower, own.upper))
            observe_histogram("histogram", log_pmf, own.blocks, own.weight, own.quantity)
        return model

    @property
    def batch_size(self) -> int:
        return predictive.batch_size(self.observations.upper)

    def _law(self, draws: Draws, most: int | None = None) -> Law:
        own, rv = self.observations, self.family.distribution
        params = list(parameter_draws(self.family, draws.posterior, most).values())
        ends = [np.full(params[0].shape, end) for end in (own.lower, own.upper)]
        return Law(rv, rv.name, [*params, *ends], params[0].shape)

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        own, tables = self.observations, log_tables(self._law(draws))
        log_pmf = np.vstack([table[:, own.blocks.seen - own.lower] for _, _, table in tables])
        values = weighted_log_likelihood(log_pmf, own.blocks.histograms, own.weight)
        return by_draw(values, draws.posterior, "histogram", "block")

    def replicate(self, draws: Draws, rng: np.random.Generator) -> dict[str, Replicas]:
        own = self.observations
        pmf = np.vstack([np.exp(table) for _, _, table in log_tables(self._law(draws))])
        pmf = np.pad(pmf, ((0, 0), (own.lower, 0)))
        return {f"{own.quantity}s": replicate_series(own.values, "avalanche", own.weight, pmf, rng)}

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        own = self.observations
        tables = log_tables(self._law(draws, CHECKED_DRAWS))
        pmf = np.vstack([self._by_class(np.exp(table)) for _, _, table in tables])
        pmf = np.repeat(pmf / pmf.sum(axis=1, keepdims=True), _REPLICATES_PER_DRAW, axis=0)
        effective = max(2, round(own.weight * len(own.values)))
        replicas = rng.multinomial(effective, pmf) / effective
        observed = self._by_class(own.blocks.whole[own.lower :]) / len(own.values)

        def bits(shares: np.ndarray) -> np.ndarray:
            return rel_entr(shares, pmf).sum(axis=-1) / np.log(2)

        tail = max(1, int(np.sum(np.cumsum(observed) < 0.95)))
        rows = {
            "histogram": check_row(bits(observed), bits(replicas), one_sided=True),
            "smallest": check_row(observed[0], replicas[:, 0]),
            "upper tail": check_row(observed[tail:].sum(), replicas[:, tail:].sum(axis=1)),
        }
        first = own.lower + own.class_starts
        width = np.diff(np.r_[first, own.upper + 1])
        lower, upper = interval(replicas)
        curves = {"observed": observed, "predicted": pmf.mean(0), "lower": lower, "upper": upper}
        dataset = xr.Dataset(
            {name: (own.quantity, shares / width) for name, shares in curves.items()},
            coords={own.quantity: np.sqrt(first * (first + width - 1))},
        )
        return Check(check_table(rows), dataset, _PHRASES)

    def _by_class(self, table: np.ndarray) -> np.ndarray:
        return np.add.reduceat(table, self.observations.class_starts, axis=-1)

    def remarks(self, draws: Draws) -> list[str]:
        own = self.observations
        if self.name != "lognormal":
            return []
        lower, upper = interval(flat_draws(draws.posterior, "sigma"))
        if upper > 2 * lower and upper > np.log(own.upper / own.lower):
            return ["Reduces to the power law: only the prior limits sigma, and mu with it."]
        return []
