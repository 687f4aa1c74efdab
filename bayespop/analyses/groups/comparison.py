"""Whether groups differ at all: shared parameters against their own, on held-out blocks."""

from functools import cached_property
from typing import Any

from bayespop.analyses.groups.fitted import GroupsFit
from bayespop.inference.comparison import Comparison, checks_in_words
from bayespop.inference.fitted import in_words, stream_of
from bayespop.inference.ranking import rank
from bayespop.inference.wording import capitalised, listed


def best_of(comparison: Comparison, pooled: bool) -> GroupsFit | None:
    """The best fit among the completely pooled ones, or among the others."""
    fits = [fit for fit in comparison.fits.values() if isinstance(fit, GroupsFit)]
    return next((fit for fit in fits if (fit.pooling == "complete") == pooled), None)


class GroupsComparison(Comparison):
    """What `bayespop.compare` returns for a dict of rasters.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> rng = np.random.default_rng(0)
    >>> simulated = {
    ...     name: bp.Raster.from_counts(rng.binomial(30, p, 2000), n_units=30)
    ...     for name, p in [("rest", 0.05), ("run", 0.06)]
    ... }
    >>> result = bp.compare(simulated, ["binomial"], random_seed=1)
    >>> list(result.table.index), result.difference["differ"]
    (['binomial-separate', 'binomial-pooled'], True)
    """

    @cached_property
    def difference(self) -> dict[str, Any] | None:
        """The best model in which groups may differ, against the best completely pooled one.

        The keys are their names (`separate`, `pooled`), `elpd_gain` (the first's lead in nats),
        its standard error `se`, and `differ`: whether the lead is beyond both two standard errors
        and 4 nats. None unless both sorts of model were fitted.
        """
        separate, pooled = best_of(self, pooled=False), best_of(self, pooled=True)
        if separate is None or pooled is None:
            return None
        fits: dict[str, Any] = {fit.family: fit for fit in (separate, pooled)}
        scores = {name: fit.candidate.recorded_score(fit.draws) for name, fit in fits.items()}
        pair = Comparison(fits, rank(scores, {}, stream_of(separate, "weights")), {})
        elpd = pair.table["elpd"]
        return {
            "separate": separate.family,
            "pooled": pooled.family,
            "elpd_gain": float(elpd[separate.family] - elpd[pooled.family]),
            "se": float(pair.table["diff_se"].iloc[1]),
            "differ": pair.best is separate and not pair.indistinguishable,
        }

    def _paragraphs(self) -> list[str]:
        return [self._ranking_in_words(), *self.observations.unequal_rates()]

    def _ranking_in_words(self) -> str:
        found = self.difference
        if found is None:
            return super()._paragraphs()[0]
        gain, error = found["elpd_gain"], found["se"]
        finding = "The groups differ"
        if not found["differ"]:
            finding = "No difference between the groups is detected"
        scores = (
            f"with parameters of its own for each group ({found['separate']}), held-out data are "
            f"predicted {abs(gain):,.1f} ± {error:,.1f} nats {'better' if gain > 0 else 'worse'} "
            f"than with one set for all ({found['pooled']})"
        )
        ranking = f"{capitalised(in_words(self.best))} ranks first"
        if tied := [in_words(self.fits[name]) for name in self.indistinguishable]:
            ranking += f", but cannot be told apart from {listed(tied, most=2)}"
        return f"{finding}: {scores}. {ranking}. {checks_in_words(self)}"
