"""Contrasts of correlation between groups whose units differ in rate."""

import numpy as np
import pytest

import bayespop as bp
from tests.simulated import unequal_units


def groups(alike, unequal, bins=80_000):
    """With these values of lam."""
    return {
        "alike": unequal_units(0, alike, spread=0, bins=bins),
        "unequal": unequal_units(1, unequal, bins=bins),
    }


def z_scores(fit):
    table = fit.contrasts().loc["unequal - alike"]
    return table["mean"] / table["sd"]


def test_unequal_rates_alone_make_no_contrast_of_correlation():
    z = z_scores(bp.fit(groups(0, 0), "pairwise", random_seed=0))
    assert z["coupling"] < -4
    assert abs(z["correlation"]) < 2.5 and abs(z["units_lam"]) < 2.5


def test_the_same_input_correlation_is_found_in_both_and_reopens(tmp_path):
    result = bp.compare(groups(0.1, 0.1, 20_000), ["dg"], random_seed=0)
    z = z_scores(result.fits["dg-separate"])
    assert z["lam"] < -4 and abs(z["units_lam"]) < 2.5
    assert "unequal rates in unequal." in result.verdict and "units_lam" in repr(result)
    for own in result.to_dict()["units"].values():
        assert own["lam"]["mean"] == pytest.approx(0.1, abs=0.008)
    pooled = result.fits["dg-pooled"].quantities()
    assert pooled.loc["alike"].equals(pooled.loc["unequal"])
    result.save(tmp_path)
    assert bp.load(tmp_path).to_dict() == result.to_dict()


def test_a_true_difference_has_its_sign_and_the_error_of_both_groups():
    fit = bp.fit(groups(0, 0.007), "pairwise", random_seed=0)
    z = z_scores(fit)
    assert z["coupling"] < 0 and z["correlation"] > 2.5
    each = fit.quantities().xs("correlation", level="quantity")["sd"]
    both = fit.contrasts().loc[("unequal - alike", "correlation"), "sd"]
    assert both == pytest.approx(np.hypot(*each), rel=0.05)


def test_a_corrected_value_is_never_set_against_an_uncorrected_one():
    raster = unequal_units(1, 0)
    same = {"alike": bp.Raster.from_counts(raster.counts, raster.n_units), "unequal": raster}
    fit = bp.fit(same, "pairwise", random_seed=0)
    z = z_scores(fit)
    assert abs(z["correlation"]) < 0.2 and "units_lam" not in z
    assert "not every group has its units' rates" in fit.cautions[-1]
