from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.analyses.sweeps import sweep as sweeps
from bayespop.samplers.draws import SamplingError

RASTER = bp.simulate.thresholded(60, 4000, -1.5, 0.2, dt=0.01, random_seed=0)


@pytest.fixture(scope="module")
def over_units():
    return bp.sweep_units(RASTER, [60, 10], ["binomial", "dg"], repeats=2, draws=400, random_seed=0)


def test_common_input_alone_makes_specific_heat_grow(over_units):
    heat = over_units.parameters.query("parameter == 'specific_heat'").set_index("model")
    truth = {
        n: bp.stats.tempered(bp.SDGCount.dist(n, -1.5, 0.2))["specific_heat"] for n in (10, 60)
    }
    for row in heat.loc["dg"].itertuples():
        assert abs(row.mean - truth[row.n_units]) < 3.5 * row.sd
    *small, large = heat.loc["dg"].itertuples()
    assert all(large.lower > subset.upper for subset in small)
    assert np.ptp(heat.loc["binomial", "mean"]) < 0.02
    assert "no proof of criticality" in repr(over_units)


def test_a_drawn_contest_names_both_models(over_units):
    table = over_units.table.copy()
    turned = (table["n_units"] == 10) & (table["repeat"] == 1)
    table.loc[turned, "rank"] = 3 - table.loc[turned, "rank"]
    said = repr(replace(over_units, table=table))
    assert "(binomial) and the common-input model (dg) rank first equally often at 10" in said


def test_unequal_rates_are_said_once():
    rng = np.random.default_rng(0)
    simulated = bp.Raster(rng.random((4000, 20)) < np.geomspace(0.005, 0.5, 20), dt=0.01)
    found = bp.sweep_units(simulated, [15, 20], ["binomial"], repeats=2, draws=400, random_seed=0)
    [said] = [warning for warning in found.warnings if "unequal rates" in warning]
    assert said.startswith("At every point")


def test_each_point_is_the_fit_of_its_subset(over_units):
    assert list(over_units.subsets) == [(10, 0), (10, 1), (60, 0)]
    assert set(over_units.subsets[10, 0]) != set(over_units.subsets[10, 1])
    alone = bp.Raster(RASTER.active[:, over_units.subsets[10, 1]])
    expected = bp.fit(alone, "binomial", draws=400, random_seed=0).summary().loc["p", "mean"]
    found = over_units.parameters.query("n_units == 10 and repeat == 1 and parameter == 'p'")
    assert found["mean"].item() == expected
    assert over_units.winners.to_dict() == {"dg": {10: 1, 60: 1}, "binomial": {10: 0, 60: 0}}


def test_plot_and_report(over_units, tmp_path):
    labels = [panel.get_ylabel() for panel in over_units.plot().axes]
    assert labels[2:] == ["mu", "lam", "Specific heat (nats² per unit)"]
    over_units.report(tmp_path / "sweep.html")
    assert "Simulated data" in (tmp_path / "sweep.html").read_text()
    with pytest.raises(bp.InputError, match="dg, binomial"):
        over_units.plot("sdg")


def test_a_model_has_no_share_of_a_subset_in_which_it_failed(over_units):
    table = over_units.table.query("not (n_units == 10 and repeat == 1 and model == 'dg')").copy()
    table.loc[table["repeat"] == 1, "rank"] = 1
    assert replace(over_units, table=table).winners.loc[10].to_list() == [0.5, 0.5]


def test_a_failed_point_and_an_unreliable_score_are_reported(monkeypatch, tmp_path):
    def faulty(raster, **keywords):
        if raster.dt == 0.01:
            raise SamplingError("No family could be fitted.")
        result = bp.compare(raster, **keywords)
        result.table["pareto_k"] = 0.9
        return result

    monkeypatch.setattr(sweeps, "compare", faulty)
    with pytest.warns(bp.ReliabilityWarning, match="10 ms was left out"):
        sweep = bp.sweep_bin_width(RASTER, [0.01, 0.02], ["binomial"], draws=400, random_seed=0)
    sweep.report(tmp_path / "sweep.html")
    answer = (tmp_path / "sweep.html").read_text().partition("<h2>")[0]
    assert "20 ms, binomial: Its cross-validation score is unreliable" in answer


def test_poisson_units_follow_their_law_over_widths_and_too_wide_a_bin_is_reported():
    rng = np.random.default_rng(0)
    spikes = bp.Spikes(rng.uniform(0, 100, 10_000), rng.integers(20, size=10_000), epochs=[0, 100])
    with pytest.warns(bp.ReliabilityWarning, match="10000 ms was left out"):
        sweep = bp.sweep_bin_width(spikes, [0.05, 0.01, 10], ["binomial"], random_seed=0)
    p = sweep.parameters.query("parameter == 'p'")
    assert list(p["bin_seconds"]) == [0.01, 0.05]
    assert np.all(abs(p["mean"] + np.expm1(-5 * p["bin_seconds"])) < 3 * p["sd"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.sweep_units(RASTER, [10, 61]), "from 2 to 60 units"),
        (lambda: bp.sweep_units(RASTER, []), "at least one value"),
        (lambda: bp.sweep_units(RASTER, repeats=0), "repeats"),
        (lambda: bp.sweep_units(RASTER, random_seed=-1), "seed"),
        (lambda: bp.sweep_units(RASTER, models=["ising"]), "no family 'ising'"),
        (lambda: bp.sweep_units(bp.Raster.from_counts(RASTER.counts, 60)), "which units"),
        (lambda: bp.sweep_units(bp.Spikes([0.1], [1])), "bin spike times first"),
        (lambda: bp.sweep_bin_width(RASTER, [0.02, 0.025]), "multiple"),
        (lambda: bp.sweep_bin_width(RASTER, [0, 0.01]), "positive"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()
