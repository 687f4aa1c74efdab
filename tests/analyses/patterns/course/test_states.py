"""Hidden states, from simulated rasters to states.csv and back."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special

import bayespop as bp
from bayespop.analyses.patterns.blocks import ALL_BLOCKS
from bayespop.analyses.patterns.candidate import central_values
from bayespop.analyses.patterns.course import em
from bayespop.cli import main

PATTERNS = {"predict": "patterns", "draws": 400, "random_seed": 1}
RATES = np.outer([0.02, 0.2], np.geomspace(0.3, 2, 16))
DWELL = np.array([30, 15])
SAVED = Path(__file__).parents[3] / "saved_course"


def simulate(p, dwell, bins, seed=0, fixed_stays=False):
    """Each stay is geometric, and is followed by any other state."""
    rng, labels, state = np.random.default_rng(seed), [], 0
    while len(labels) < bins:
        labels += [state] * (dwell[state] if fixed_stays else rng.geometric(1 / dwell[state]))
        state = (state + rng.integers(1, len(p))) % len(p)
    labels = np.array(labels[:bins])
    return rng.random((bins, p.shape[1])) < p[labels], labels


@pytest.fixture(scope="module")
def up_and_down():
    active, labels = simulate(RATES, DWELL, 10_000)
    raster = bp.Raster(active, dt=0.02, provenance=bp.Provenance(simulated=True))
    return bp.compare(raster, ["independent", "states"], **PATTERNS), labels


def test_up_and_down_states_are_recovered(up_and_down):
    result, labels = up_and_down
    fit, summary = result.best, result.best.summary()
    truth = np.r_[DWELL / DWELL.sum(), 0.02 * DWELL, RATES.mean(axis=1) / 0.02, RATES.ravel()]
    assert (abs(summary["mean"] - truth) < 3.5 * summary["sd"]).all()
    assert (summary["sd"] / summary["mean"]).filter(like="dwell").between(0.05, 0.12).all()
    assert np.mean(fit.states().argmax("state") == labels) > 0.95
    assert not fit.check().misfit and result.fits["independent"].check().timing_misfit
    assert "moves between 2 states" in repr(result) and "this one solution" in repr(fit)
    assert [row["n_states"] for row in result.to_dict()["states"]["sizes"]] == [1, 2, 4, 8]


@pytest.mark.slow
def test_independent_units_give_no_states():
    raster = bp.Raster(np.random.default_rng(0).random((6000, 16)) < RATES[1])
    with pytest.warns(bp.ReliabilityWarning) as caught:
        result = bp.compare(raster, ["independent", "states"], **PATTERNS)
    assert any("only noise" in str(warning.message) for warning in caught)
    assert result.best.family == "independent" and "no evidence" in repr(result)


@pytest.mark.parametrize("seed", range(3))
def test_states_that_no_even_split_reaches_are_found(seed):
    # One quiet state and four assemblies, so the first split is into one state and four.
    p = np.vstack([np.full(16, 0.01), 0.03 + np.kron(np.diag([0.3, 0.4, 0.5, 0.6]), np.ones(4))])
    active, labels = simulate(p, [100, 20, 20, 20, 20], 5000, seed)
    fit = bp.fit(bp.Raster(active), "states", n_states=5, **PATTERNS | {"random_seed": seed})
    assert np.mean(fit.states().argmax("state") == labels) > 0.95


def test_states_that_take_turns_bin_by_bin_are_found():
    p = np.array([[0.08, 0.16] * 5, [0.16, 0.08] * 5])
    active, _ = simulate(p, [1.03, 1.03], 3000)
    with pytest.warns(bp.ReliabilityWarning, match="so alike"):
        summary = bp.fit(bp.Raster(active), "states", n_states=2, **PATTERNS).summary()
    np.testing.assert_allclose(summary["median"].filter(like="dwell"), 1.03, atol=0.04)


def test_overlapping_states_get_the_spread_of_the_posteriors_own_curvature():
    """A pattern says little about these states, so most of the information on dwell is hidden."""
    p = np.array([[0.04] * 4 + [0.2] * 2, [0.25] * 4 + [0.1] * 2])
    with pytest.warns(bp.ReliabilityWarning, match="so alike"):
        fit = bp.fit(bp.Raster(simulate(p, [2.5, 2.5], 4000)[0]), "states", n_states=2, **PATTERNS)
    mode, prior = central_values(fit.draws), fit.candidate._default_prior(2, ALL_BLOCKS)
    x = fit.data.active.toarray()

    def log_posterior(log_odds):
        """By the forward algorithm, at many points: two chances of leaving, then the rates."""
        yes, no = special.log_expit(log_odds), special.log_expit(-log_odds)
        leave, (fired, silent) = np.exp(yes[:, :2]), (v[:, 2:].reshape(-1, 2, 6) for v in (yes, no))
        total = (prior.fired.T * fired + prior.silent.T * silent).sum(axis=(1, 2))
        total, belief = total + 2**-0.5 * (yes + no)[:, :2].sum(axis=1), mode["initial"]
        for pattern in x:
            belief = belief * np.exp(fired @ pattern + silent @ ~pattern)
            total += np.log(scale := belief.sum(axis=1))
            belief = (belief * (1 - leave) + (belief * leave)[:, ::-1]) / scale[:, None]
        return total

    centre, steps = special.logit(np.r_[1 / mode["dwell"], mode["p"].ravel()]), 1e-3 * np.eye(14)
    corners = np.array([centre + a * steps + b * steps[:, None] for a in (1, -1) for b in (1, -1)])
    hessian = [1, -1, -1, 1] @ log_posterior(corners.reshape(-1, 14)).reshape(4, -1) / 4e-6
    want = np.sqrt(np.diag(np.linalg.inv(-hessian.reshape(14, 14))))[:2]
    got = special.logit(1 / fit.posterior["dwell"]).std(("chain", "draw"))
    # Never narrower but by the error of 400 draws; the blocks may widen it.
    assert (got > 0.88 * want).all() and (got < 1.4 * want).all()


def test_a_rhythm_is_a_misfit_of_timing():
    active, _ = simulate(RATES, [10, 10], 4000, fixed_stays=True)
    check = bp.fit(bp.Raster(active), "states", n_states=2, **PATTERNS).check()
    assert check.misfit and "autocorrelation over 10 bins" in check.verdict


def test_no_fold_starts_from_what_has_seen_its_blocks(monkeypatch):
    makers, climb = {}, em.Posterior.climb

    def watched(posterior, point, *arguments):
        seen = set(posterior.blocks)
        assert makers.get(point.tobytes(), seen) <= seen
        solution = climb(posterior, point, *arguments)
        makers[solution.point.tobytes()] = seen
        sizes.setdefault(frozenset(seen), []).append(posterior.n_states)
        return solution

    sizes = {}
    monkeypatch.setattr(em.Posterior, "climb", watched)
    bp.compare(bp.Raster(simulate(RATES, DWELL, 3000)[0]), ["states"], n_states=2, **PATTERNS)
    assert [grown[0] for grown in sizes.values()] == [1] * 6


def test_conjugate_priors_are_used_and_others_refused(up_and_down):
    raster = up_and_down[0].best.data
    sticky = {"transition": pm.Dirichlet.dist([[1e6, 1e5], [1e5, 1e6]]), "p": pm.Beta.dist(1, 3)}
    fit = bp.fit(raster, "states", n_states=2, priors=sticky, **PATTERNS)
    np.testing.assert_allclose(fit.idata.posterior["dwell"], 11 * 0.02, rtol=0.03)
    assert fit.priors[0] == "p ~ Beta(1, 3)"
    for priors, message in ((sticky, "fix that number"), ({"p": 0.5}, "can be a pm.Beta")):
        with pytest.raises(bp.InputError, match=message):
            bp.fit(raster, "states", priors=priors, **PATTERNS)


@pytest.mark.parametrize("n_states", [1, 65, 2.5, "two", True])
def test_a_bad_number_of_states_is_refused(up_and_down, n_states):
    with pytest.raises(bp.InputError, match=r"n_states=.* from 2 to 64"):
        bp.fit(up_and_down[0].best.data, "states", n_states=n_states, **PATTERNS)


def test_simulation_follows_the_fit(up_and_down):
    fits, raster = up_and_down[0].fits, up_and_down[0].best.data
    for name, memory in (
        ("states", np.corrcoef(raster.counts[1:], raster.counts[:-1])[0, 1]),
        ("independent", 0),
    ):
        again = bp.simulate.raster(fits[name], 100_000, random_seed=0)
        assert again.provenance.simulated and again.dt == 0.02
        np.testing.assert_allclose(again.active.mean(axis=0), raster.active.mean(axis=0), rtol=0.1)
        assert np.corrcoef(again.counts[1:], again.counts[:-1])[0, 1] == pytest.approx(
            memory, abs=0.03
        )
    assert bp.simulate.raster(fits["states"]).n_bins == raster.n_bins
    assert bp.simulate.raster(fits["states"], epoch_lengths=[3, 4]).epoch_lengths.tolist() == [3, 4]
    with pytest.raises(bp.InputError, match='predict="patterns"'):
        bp.simulate.raster(bp.fit(raster, "binomial", draws=400), 10)
    with pytest.raises(bp.InputError, match="no time course"):
        fits["independent"].states()


@pytest.mark.parametrize(
    "axes", ["time,unit", pytest.param("trial,time,unit", marks=pytest.mark.slow)]
)
def test_the_command_writes_states_that_it_reads_again(tmp_path, monkeypatch, axes):
    monkeypatch.chdir(tmp_path)
    active = simulate(RATES, DWELL, 4000)[0]
    np.save("simulated.npy", active.reshape(8, 500, 16) if "trial" in axes else active)
    reading = {"axes": axes, "dt": 0.02, "start": 1.0}
    flags = ["compare", "simulated.npy", "--axes", axes, "--dt", "20ms", "--start", "1"]
    fitting = ["--predict", "patterns", "--models", "states", "--states", "2"]
    assert main([*flags, *fitting, "--out", "two"]) == 0
    columns = ["start", "stop", "label", "trial"][: 3 + ("trial" in axes)]
    assert list(pd.read_csv("two/states.csv")) == columns
    assert "Hidden states" in Path("two/report.html").read_text(encoding="utf-8")

    fit = bp.load("two").best
    labels = fit.states().argmax("state").to_numpy()
    up = bp.read("simulated.npy", epochs="two/states.csv:label=1", **reading)
    np.testing.assert_array_equal(up.counts, fit.data.counts[labels == 1])
    assert main([*flags, "--by", "two/states.csv", "--models", "binomial", "--out", "by"]) == 0
    for label, raster in bp.load("by").best.data.items():
        np.testing.assert_array_equal(raster.counts, fit.data.counts[labels == int(label)])


@pytest.mark.usefixtures("no_c_compiler")
@pytest.mark.parametrize("family", ["dg-ar1", "states"])
def test_a_saved_fit_reopens_with_its_model(family):
    fit = pickle.loads(pickle.dumps(bp.load(SAVED / f"{family}.nc")))
    saved = json.loads((SAVED / "expected.json").read_text())[family]
    np.testing.assert_allclose(fit.summary()["mean"], saved["means"], rtol=1e-9)
    np.testing.assert_allclose(fit.states()[:5], saved["course"], atol=1e-4)

    # The model's likelihood, by the distribution, is the one that was fitted, by the kernels.
    model, law, mode = fit.model, fit.candidate, central_values(fit.draws)
    [observed] = model.observed_RVs
    density = pm.logp(observed, fit.data.active.toarray(), warn_rvs=False)
    got = density.eval({variable: mode[variable.name] for variable in model.free_RVs})
    assert got == pytest.approx(law.recording.score(law.chain(mode), ALL_BLOCKS).sum(), rel=1e-9)

    few = fit.idata.posterior.isel(draw=[0, 1])
    drawn = pm.sample_posterior_predictive(few, model=model, random_seed=0, progressbar=False)
    assert drawn.posterior_predictive["patterns"].shape == (1, 2, *fit.data.active.shape)
    assert fit.predictive().prior_predictive["counts"].shape[2:] == (fit.data.n_bins,)


@pytest.mark.slow
@pytest.mark.parametrize(("n_units", "lengths"), [(2, [300]), (3, [1] * 300), (3, [2, 3] * 60)])
def test_data_with_little_or_no_course_give_a_report(n_units, lengths, tmp_path):
    active = np.random.default_rng(0).random((sum(lengths), n_units)) < 0.3
    with pytest.warns(bp.ReliabilityWarning):
        result = bp.compare(
            bp.Raster(active, epoch_lengths=lengths), ["dg-ar1", "states"], **PATTERNS
        )
    result.save(tmp_path)
    assert not result.failures and "no evidence" in repr(result)
    table = pd.read_csv(tmp_path / "states.csv")  # with no bin width, in bins
    assert (table["stop_bin"] - table["start_bin"]).sum() == len(active)
