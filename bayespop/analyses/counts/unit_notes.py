"""What unequal rates and a repeated stimulus mean for a fit of counts, in words."""

import numpy as np
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.counts.own_rates import Correlation, OwnRates
from bayespop.inference.fitted import Fit
from bayespop.inference.summary import flat_draws, interval

STIMULUS = "The stimulus, or whatever else repeats in every trial,"
_MOSTLY = 0.5


def distorts(units: OwnRates | None) -> bool:
    """Whether taking the units as alike would move `lam` outside its interval."""
    return units is not None and units.bias > 1


def in_words(estimate: Correlation) -> str:
    """A known estimate with its interval, to as many places as its error warrants."""
    mean, lower, upper = (estimate.summary() or {}).values()
    places = int(np.clip(1 - np.floor(np.log10(3 * estimate.se)), 2, 8))
    return f"{mean:.{places}f} (90% interval {lower:.{places}f} to {upper:.{places}f})"


def rate_range(units: OwnRates) -> str:
    low, high = (f"{float(f'{100 * rate:.2g}'):g}%" for rate in np.quantile(units.rates, [0, 1]))
    return f"{low} to {high} of bins"


def hides_correlation(units: OwnRates) -> bool:
    """Whether the units are correlated, yet their count varies less than a binomial one."""
    sd, found = np.sqrt(units.rates * (1 - units.rates)), units.correlation
    excess = found.value * sd @ (sd.sum() - sd)
    return not found.may_be_zero and 0 < excess < len(sd) * units.rates.var()


def unequal_rates(units: OwnRates) -> str:
    """That the rates differ, what that does, the corrected value, and what to run."""
    effect = "misjudge how correlated they are"
    if hides_correlation(units):
        effect = "find no correlation or a negative one, when it is in fact positive"
    corrected = "These data do not allow a corrected value."
    if units.lam.known:
        lam = in_words(units.lam) + " for this stimulus" * (units.stimulus_share > _MOSTLY)
        corrected = (
            "With each unit's own rate and a normal common input, the count's variance puts the "
            f"correlation of their inputs (lam) at {lam}."
        )
    return (
        f"The units fire at unequal rates, in {rate_range(units)}. Models of the count take them "
        f"to be alike, and so {effect}. {corrected} For models in which each unit keeps its rate, "
        f"use {option('predict', 'patterns')}."
    )


def rough_guide(units: OwnRates, dg: Fit) -> list[str]:
    """What follows `unequal_rates` if this fit of dg misfits."""
    # On skewed input the two estimates part: 0.18 from the variance, 0.27 from a retina's patterns.
    if not units.lam.known or hides_correlation(units) or not dg.check().misfit:
        return []
    return [
        "That lam is only a rough guide: it assumes a normal common input (dg), which misfits "
        "these counts, so a fit to the patterns can lie far outside its interval."
    ]


def qualified(remarks: list[str], posterior: xr.Dataset, units: OwnRates | None) -> list[str]:
    """A fit's remarks, lest an effect of unequal rates be read as independence or as repulsion."""
    if units is None or not distorts(units):
        return remarks
    found = units.correlation
    if found.value < 0 and not found.may_be_zero:
        return remarks
    if not found.may_be_zero:
        why = " Unequal rates cause this: the units are in fact positively correlated."
        remarks = [text + why * ("the binomial" in text) for text in remarks]
    # The values of `pairwise` and `com-binomial` that narrow the count.
    for name, said, sign, neutral in [("coupling", "negative", -1, 0), ("nu", "above 1", 1, 1)]:
        if name in posterior and interval(sign * (flat_draws(posterior, name) - neutral))[0] > 0:
            remarks = [
                *remarks,
                f"{name} is {said} because the units' rates are unequal. It does not mean that "
                "they avoid firing together.",
            ]
    return remarks


def amount(share: float) -> str:
    return "none" if share < 0.005 else "all" if share > 0.995 else f"{share:.0%}"


def stimulus(units: OwnRates | None) -> list[str]:
    """The stimulus's share, if there are repeated trials."""
    if units is None or np.isnan(share := units.stimulus_share):
        return []
    said = (
        f"{STIMULUS} accounts for {amount(share)} of the variance that the units share, judged by "
        "shuffling each unit's trials."
    )
    if share > _MOSTLY:
        said += " So a fitted correlation or coupling mostly describes the stimulus."
    return [said]


def stimulus_cautions(units: OwnRates | None) -> list[str]:
    """The stimulus's share, if it is most of the correlation."""
    return stimulus(units) if units is not None and units.stimulus_share > _MOSTLY else []


def cautions(units: OwnRates | None) -> list[str]:
    """What every fit of these counts should carry."""
    found = [unequal_rates(units)] if units is not None and distorts(units) else []
    return found + stimulus_cautions(units)
