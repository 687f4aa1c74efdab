"""Families of counts, ranked; and what their ranking owes to unequal rates or a stimulus."""

import numpy as np
from scipy.special import rel_entr

from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.own_rates import OwnRates
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import in_words

_NEGLIGIBLE_BIAS = 0.25  # in half-widths of lam's interval
_AS_GOOD = 4.0  # nats


class RasterComparison(Comparison):
    """What `bayespop.compare` returns for a `Raster`.

    Its verdict opens with unequal rates, if they distort it.
    """

    def _paragraphs(self) -> list[str]:
        first, stimulus = unequal_rates_first(self), unit_notes.stimulus(self.observations.units)
        return [" ".join(first)] * bool(first) + super()._paragraphs() + stimulus


def unequal_rates_first(comparison: Comparison) -> list[str]:
    """The sentences that go before the ranking; none if the units are alike enough."""
    units = comparison.observations.units
    if units is None or units.bias < _NEGLIGIBLE_BIAS:
        return []
    if _rates_explain_winner(comparison, units):
        explained = (
            f"Unequal firing rates alone explain why {in_words(comparison.best)} ranks first: "
            "independent units, each with its own rate, fit the counts as well."
        )
        return [explained, unit_notes.unequal_rates(units)]
    dg = comparison.fits.get("dg")
    beyond = dg is not None and units.lam.value > dg.summary()["upper"].get("lam", np.inf)
    if not (unit_notes.distorts(units) or beyond):
        return []
    return [unit_notes.unequal_rates(units), *(unit_notes.rough_guide(units, dg) if dg else [])]


def _rates_explain_winner(comparison: Comparison, units: OwnRates) -> bool:
    if comparison.best.family == "binomial" or not units.correlation.may_be_zero:
        return False
    beats_binomial = "binomial" in set(comparison.fits) - set(comparison.indistinguishable)
    if comparison.rivals.empty or not (beats_binomial or unit_notes.distorts(units)):
        return False
    raster, weight = comparison.observations.data, comparison.observations.weight
    pmf = units.independent_pmf(int(raster.counts.max()))
    independent = rel_entr(raster.histogram[: len(pmf)] / raster.n_bins, pmf).sum()
    winner = comparison.table["kl_bits"].iloc[0] * np.log(2)
    return bool((independent - winner) * weight * raster.n_bins < _AS_GOOD)
