import numpy as np
import pymc as pm
import pytest

import bayespop as bp
from bayespop.analyses.tuning import report
from bayespop.data.provenance import Provenance

ANGLES = np.arange(8) * np.pi / 4
STIMULUS = np.tile(np.arange(8), 20)


def fit(counts, stimulus=STIMULUS, family="poisson", **options):
    return bp.fit(bp.Responses(counts, stimulus), family, draws=400, random_seed=0, **options)


def bumps(rng, n_units, floor, height):
    return floor + height * np.exp(1.5 * (np.cos(ANGLES[:, None] - rng.uniform(0, 7, n_units)) - 1))


@pytest.fixture(scope="module")
def overdispersed():
    rng = np.random.default_rng(0)
    labels = np.array([f"<{name}>" for name in "abcdefgh"])[STIMULUS][:-3]
    counts = rng.poisson(rng.gamma(3, bumps(rng, 8, 2, 10)[STIMULUS] / 3))[:-3]
    counts[:, 0] = 0
    data = bp.Responses(counts, labels, provenance=Provenance(simulated=True))
    return bp.compare(data, draws=400, random_seed=0)


def test_the_trap():
    counts = np.random.default_rng(0).poisson(5, (80, 50))
    plug_in = bp.info.mutual_information(counts.reshape(10, 8, 50).mean(axis=0), base=2)
    found = fit(counts, STIMULUS[:80]).information(base=2)
    assert plug_in > 1.5
    assert found.lower < 0.05
    assert found.held_out <= 0.05
    assert found.upper < 0.6


def test_smooth_tuning_is_not_inflated_by_noise():
    rng = np.random.default_rng(1)
    rates = bumps(rng, 30, 3, 2)
    truth = bp.info.mutual_information(rates, method="monte_carlo", samples=20_000, random_seed=0)
    result = fit(rng.poisson(rates[STIMULUS]))
    found, wide = result.information(), result.information(level=0.99)
    assert wide.lower < truth < wide.upper
    assert found.upper - found.lower < 0.4 * truth
    assert found.lower_bound < found.mean < found.upper_bound
    assert found.held_out < truth + 2 * found.held_out_se
    assert not result.check().misfit


def test_overdispersion_is_found_and_poisson_fails_its_check(overdispersed):
    assert overdispersed.best.family == "negative-binomial"
    assert not overdispersed.indistinguishable
    assert overdispersed.best.summary().loc["overdispersion", "mean"] == pytest.approx(1 / 3, 0.4)
    assert not overdispersed.best.check().misfit
    assert overdispersed.fits["poisson"].check().table.loc["Fano factor", "misfit"]


def test_scores_are_of_trials_that_the_fit_never_saw(overdispersed):
    best = overdispersed.best
    seen = best.idata["log_likelihood"]["counts"].sum("trial").max()
    assert float(seen) - 150 < overdispersed.table["elpd"].iloc[0] < float(seen) - 15


def test_information_grows_with_the_population(overdispersed):
    table = overdispersed.best.information_by_size(base=2)
    assert (table.index[0], table.index[-1]) == (1, 8)
    assert table["mean"].iloc[[0, 3, -1]].is_monotonic_increasing
    assert table["mean"].iloc[-1] == pytest.approx(overdispersed.best.information(2).mean)


def test_a_saved_comparison_reopens_whole(overdispersed, tmp_path):
    overdispersed.save(tmp_path)
    again = bp.load(tmp_path)
    assert again.to_dict() == overdispersed.to_dict()
    assert (again.best.data.stimulus == overdispersed.best.data.stimulus).all()
    assert isinstance(again.best.model, pm.Model)
    assert "information_bits" in repr(again.best)
    assert "Simulated data" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("agreement", "tuned"), [("below", 10), ("above", 1)])
def test_shared_noise_makes_the_interval_and_the_bound_disagree(agreement, tuned):
    # Shared by tuned units it cannot be averaged away; seen in untuned ones, it can be removed.
    rng, stimulus = np.random.default_rng(2), np.arange(300) % 2
    means = rng.lognormal(4, 0.3, (300, 1)) * (1 + 0.4 * np.outer(stimulus, np.arange(10) < tuned))
    data = bp.Responses(rng.poisson(means), stimulus)
    result = bp.compare(data, ["negative-binomial"], draws=400, random_seed=0)
    assert result.best.information().agreement == agreement
    assert "disagree" in " ".join(report.finding(result))
    assert result.best.check().table.loc["noise correlation", "misfit"]


def test_one_unit_two_stimuli_and_fixed_parameters():
    priors = {"strength": 1.0, "gain_spread": 0.5, "pattern_spread": pm.Uniform.dist(0.1, 0.2)}
    result = fit([[0], [9], [1], [7], [0], [12]], [0, 1] * 3, priors=priors)
    posterior = result.idata["posterior"]
    assert np.allclose(posterior["strength"], 1) and np.allclose(posterior["gain_spread"], 0.5)
    assert 0.099 < posterior["pattern_spread"].min() < posterior["pattern_spread"].max() < 0.201
    assert result.information(2).lower > 0.5
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("counts", "stimulus", "options", "message"),
    [
        (np.ones((4, 2)), [1] * 4, {}, "at least two"),
        (np.zeros((4, 2)), [0, 1] * 2, {}, "silent"),
        (np.ones((4, 3001)), [0, 1] * 2, {}, "past the limit"),
        (np.ones((4, 2)), [0, 1] * 2, {"sampler": "importance"}, "too many parameters"),
        (np.ones((4, 2)), [0, 1] * 2, {"stimulus_prior": "flat"}, "uniform"),
        (np.ones((4, 2)), [0, 1] * 2, {"priors": {"strength": pm.Normal.dist()}}, "positive"),
    ],
)
def test_bad_input(counts, stimulus, options, message):
    with pytest.raises(bp.InputError, match=message):
        fit(counts, stimulus, **options)
