"""A response table, prepared for the sparseness families."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import Constant
from scipy.special import logsumexp
from scipy.stats import chi2

from bayespop.analyses.sparseness.belief import Belief, Questions
from bayespop.analyses.sparseness.checks import CHECKED_DRAWS, check_table_of_responses
from bayespop.analyses.sparseness.families import FAMILIES
from bayespop.data.provenance import Provenance
from bayespop.data.response_table import ResponseTable, as_false_positive_rate
from bayespop.errors import InputError
from bayespop.formulas.sparseness_units import Detection, false_rate_shapes
from bayespop.formulas.special import Tensor
from bayespop.inference.analysis import Analysis
from bayespop.inference.check import MISFIT_P_VALUE, Check
from bayespop.inference.fitted import Fit
from bayespop.inference.priors import Free, Priors, Variables
from bayespop.inference.summary import flat_draws, interval, summarise
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample

if TYPE_CHECKING:
    from bayespop.inference.comparison import Comparison

_MOST_FOLDS = 1000
_BATCH_NUMBERS = 4_000_000


class ResponseTableAnalysis(Analysis):
    """Each unit's number of stimuli, which is all that the families' likelihoods depend on."""

    kind = "response_table"
    families = FAMILIES
    data: ResponseTable

    def __init__(
        self,
        data: ResponseTable,
        *,
        false_positive_rate: float | None = None,
        total_neurons: float | None = None,
        total_stimuli: float | None = None,
        planned_neurons: float | None = None,
        planned_stimuli: float | None = None,
        planned_responsive: float | None = None,
        planned_probability: float | None = None,
    ) -> None:
        if min(data.array.shape) < 2:
            raise InputError(
                f"The table has {data.n_units:,} units and {data.n_stimuli:,} stimuli; the "
                "families need two of each. For one unit see bp.sparseness.neuron_posterior."
            )
        self.false_positive_rate = as_false_positive_rate(
            data.false_positive_rate if false_positive_rate is None else false_positive_rate
        )
        self.questions = Questions.about(
            data.n_units,
            data.n_stimuli,
            total_neurons=total_neurons,
            total_stimuli=total_stimuli,
            planned_neurons=planned_neurons,
            planned_stimuli=planned_stimuli,
            planned_responsive=planned_responsive,
            planned_probability=planned_probability,
        )
        options = {"false_positive_rate": self.false_positive_rate, **asdict(self.questions)}
        super().__init__(data, data.provenance, **options)
        self._seen, self._place = np.unique(data.stimuli_per_unit, return_inverse=True)

    def _detection(self, counts: np.ndarray) -> Detection:
        correlation = self.data.false_positive_correlation
        return Detection(counts, self.data.n_stimuli, self.false_positive_rate, correlation)

    def _chances(
        self, family: str, rng: np.random.Generator, size: Any, *params: np.ndarray
    ) -> np.ndarray:
        """Draw units' probabilities of a yes, true or false."""
        false: Any = self.false_positive_rate
        if false and (correlation := self.data.false_positive_correlation):
            false = rng.beta(*false_rate_shapes(false, correlation), size)
        return 1 - (1 - false) * (1 - FAMILIES[family].draw(rng, size, *params))

    def model(self, family: str, priors: Priors) -> pm.Model:
        row, n = FAMILIES[family], self.data.n_stimuli
        free = [name for name, recipe in row.variables.items() if isinstance(recipe, Free)]
        if stray := [name for name in priors if name not in free]:
            # A prior on a derived parameter would stop `a` from being the mean sparseness.
            raise InputError(f"{family} takes priors for {', '.join(free)}; not for {stray[0]!r}.")

        def logp(value: Tensor, *params: Tensor) -> Tensor:
            known = isinstance(value, Constant)
            counts = np.unique(np.clip(value.data, 0, n)) if known else np.arange(n + 1)
            place = (
                np.searchsorted(counts, np.clip(value.data, 0, n)) if known else value.clip(0, n)
            )
            table = self._detection(counts).log_pmf(row.log_pmf, n, *(p.squeeze() for p in params))
            return pt.where((value >= 0) & (value <= n), table[place], -np.inf)

        def random(*params: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
            return rng.binomial(n, self._chances(family, rng, size, *params))

        with pm.Model(coords={"unit": np.arange(self.data.n_units)}, model=None) as model:
            variables = Variables(row.variables, priors)
            pm.CustomDist(
                "stimuli_per_unit",
                *(variables[name] for name in row.parameters),
                logp=logp,
                random=random,
                dtype="int64",
                observed=self.data.stimuli_per_unit,
                dims="unit",
            )
        return model

    def _batch_size(self, n_counts: int) -> int:
        per_point = max(self.data.n_units, n_counts * (self._seen[-1] // 16 + 2))
        return int(np.clip(_BATCH_NUMBERS // per_point, 1, 1024))

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        return sample(model, sampler, draws, rng, self._batch_size(len(self._seen)))

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        return list(FAMILIES[family].variables)

    def _log_pmf(self, family: str, params: list[np.ndarray], counts: np.ndarray) -> np.ndarray:
        """(draws, counts)."""
        detection, step = self._detection(counts), self._batch_size(len(counts))
        law, n = FAMILIES[family].log_pmf, self.data.n_stimuli
        return np.concatenate(
            [
                detection.log_pmf(law, n, *(p[first : first + step] for p in params))
                for first in range(0, len(params[0]), step)
            ]
        )

    @cached_property
    def fold_histograms(self) -> np.ndarray:
        """(folds, counts seen). A fold is one unit, unless the units are very many."""
        n_folds = min(self.data.n_units, _MOST_FOLDS)
        histograms = np.zeros((n_folds, len(self._seen)))
        np.add.at(histograms, (np.arange(self.data.n_units) % n_folds, self._place), 1)
        return histograms

    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        log_pmf = self._log_pmf(family, FAMILIES[family].parameter_draws(posterior), self._seen)
        values = log_pmf @ self.fold_histograms.T
        coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
        return xr.DataArray(
            values.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1),
            coords=coords | {"fold": np.arange(values.shape[1])},
            name="stimuli_per_unit",
        )

    def _thinned_draws(self, fit: Fit) -> list[np.ndarray]:
        params = FAMILIES[fit.family].parameter_draws(fit._posterior)
        return [p[np.linspace(0, len(p) - 1, CHECKED_DRAWS).astype(int)] for p in params]

    def _log_predictive(self, fit: Fit, counts: np.ndarray) -> np.ndarray:
        log_pmf = self._log_pmf(fit.family, self._thinned_draws(fit), counts)
        return logsumexp(log_pmf, axis=0) - np.log(len(log_pmf))

    def kl_bits(self, fit: Fit) -> float:
        observed = np.bincount(self._place) / self.data.n_units
        surprise = np.log(observed) - self._log_predictive(fit, self._seen)
        return float(observed @ surprise / np.log(2))

    def check(self, fit: Fit, rng: np.random.Generator) -> Check:
        params = [p[:, None] for p in self._thinned_draws(fit)]
        chances = self._chances(fit.family, rng, (CHECKED_DRAWS, self.data.n_units), *params)
        counts = np.arange(min(self.data.n_stimuli, self._seen[-1] * 5 // 4 + 2) + 1)
        pmf = np.exp(self._log_predictive(fit, counts))
        return check_table_of_responses(self.data, chances, pmf, rng)

    def remarks(self, family: str, posterior: xr.Dataset) -> list[str]:
        a = flat_draws(posterior, "a")
        if family == "beta":
            correlation = 1 / (1 + np.exp(flat_draws(posterior, "log_concentration")))
        elif family == "two-population":
            low, high, _ = FAMILIES[family].parameter_draws(posterior)
            correlation = (a - low) * (high - a) / (a * (1 - a))
        else:
            return []
        # What the differences between units add to the variance of a unit's number of stimuli.
        if interval(correlation)[1] * (self.data.n_stimuli - 1) < 0.5:
            return ["Reduces to uniform: the units differ little if at all, so quote only a."]
        return []

    def describe(self) -> dict[str, Any]:
        return self.data.describe() | {"false_share": self._false_share()}

    def _false_share(self) -> float | None:
        """About what share of the yeses is false, at the models' rate or else the table's."""
        rate = self.false_positive_rate or self.data.false_positive_rate
        yes = self.data.array.mean()
        return float(min(1, rate * (1 - yes) / (1 - rate) / yes)) if yes else None

    def headline(self) -> list[str]:
        table, rate = self.data, self.false_positive_rate
        allowance = "The models take every response to be true."
        if rate:
            allowance = f"The models allow for a false-positive rate of {rate:.2g}."
        if share := self._false_share():
            percent = float(f"{100 * share:.2g}")
            allowance += f" About {percent:g}% of the responses are expected to be false."
        return [
            f"{table.n_responsive:,} of {table.n_units:,} units respond, to {table.n_evocative:,} "
            f"of {table.n_stimuli:,} stimuli; {table.array.sum():,} responses in all.",
            allowance,
        ]

    def _stimulus_dispersion(self) -> tuple[float, float]:
        """Cochran's Q over its degrees of freedom, and its p-value."""
        table = self.data
        share, freedom = table.stimuli_per_unit / table.n_stimuli, table.n_stimuli - 1
        if not (expected := np.sum(share * (1 - share))):
            return 1.0, 1.0
        ratio = float(table.units_per_stimulus.var() / expected)
        return ratio, float(chi2.sf(ratio * freedom, freedom))

    def cautions(self) -> list[str]:
        found = super().cautions()
        if (self._false_share() or 0) > 0.5:
            found.append(
                "Most responses may be false positives, so the sparseness rests on their rate, "
                "which is taken as known. Try a stricter criterion (--level)."
            )
        ratio, p_value = self._stimulus_dispersion()
        if p_value < MISFIT_P_VALUE and ratio > 1.5:
            found.append(
                f"Stimuli differ: the variance of units per stimulus is {ratio:.1f} times what "
                "any family allows. The intervals hold for this set of stimuli; for other "
                "stimuli they are too narrow."
            )
        return found

    def extra_results(self, comparison: "Comparison") -> dict[str, Any]:
        best = comparison.best
        return {
            "sparseness": {"model": best.family, **summarise(best._posterior, ["a"]).loc["a"]},
            "derived": self.questions.answers(Belief.of_fit(best.family, best._posterior)),
        }

    def observed(self) -> xr.Dataset:
        table = self.data
        return xr.Dataset(
            {
                "responses": (("unit", "stimulus"), table.array.astype(np.uint8)),
                "false_positive_rate": table.false_positive_rate,
                "false_positive_correlation": table.false_positive_correlation,
            }
        )

    def stored_extras(self) -> xr.Dataset:
        table = self.data
        return xr.Dataset(
            {"unit_ids": ("unit", table.unit_ids), "stimulus_labels": ("stimulus", table.stimuli)}
        )

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        table = ResponseTable(
            stored["responses"].to_numpy(),
            false_positive_rate=float(stored["false_positive_rate"]),
            false_positive_correlation=float(stored["false_positive_correlation"]),
            unit_ids=stored["unit_ids"].to_numpy(),
            stimuli=stored["stimulus_labels"].to_numpy(),
            provenance=provenance,
        )
        return cls(table, **options)
