"""The answer comes first, in words; the report shows the recording and the prior."""

import base64
import re

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespop as bp
from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.analyses.counts.misfit import worst_counts
from bayespop.cli import main
from bayespop.errors import SamplingError
from bayespop.inference.wording import listed
from bayespop.report import prior
from bayespop.report.recording import recording_parts

MODELS = ["--models", "binomial,beta-binomial"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("data") / "simulated.npy"
    np.save(path, rng.random((3000, 12)) < rng.beta(1, 8, (3000, 1)))
    return str(path)


def test_a_command_answers_first_and_saves_each_figure_once(file, tmp_path, capsys):
    assert main(["compare", file, *MODELS, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    first, *_, last = printed.splitlines()
    assert first.startswith("The fluctuating-rate model (beta-binomial) predicts held-out data")
    assert last.startswith(f"Next: open {tmp_path / 'report.html'}")
    assert last.endswith("--predict patterns.")
    assert "12 units in 3,000 bins" in printed and "\nbehind: " in printed
    assert not re.search("elpd|pareto_k|kl_bits", printed)

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = [base64.b64decode(svg) for svg in re.findall(r'svg\+xml;base64,([^"]+)', page)]
    assert len(set(shown)) == len(shown) == 5
    assert set(shown) == {path.read_bytes() for path in tmp_path.glob("*.svg")}
    assert page.index("<img") < page.index("<table")

    bp.load(tmp_path).report(tmp_path / "again.html")
    again = (tmp_path / "again.html").read_text(encoding="utf-8")
    assert "not which they were" in again and "posterior-and-prior.svg" in again

    assert main(["compare", file, *MODELS, "--verbose", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith(first) and printed.splitlines()[-1] == last
    assert all(words in printed for words in ("elpd is", "kl_bits is", "effective draws"))


def test_a_failed_sampler_ends_in_a_plain_message(file, tmp_path, capsys, monkeypatch):
    def fails(*_):
        raise SamplingError("the chains did not move")

    monkeypatch.setattr(CountCandidate, "sample", fails)
    assert main(["compare", file, *MODELS, "--out", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr()
    assert "binomial could not be fitted: the chains did not move" in printed.err
    assert not re.search("Traceback|SamplingError", printed.err) and not printed.out
    assert not (tmp_path / "out").exists()


def test_the_pictures_of_a_recording_hold_its_spikes_and_rates():
    simulated = np.random.default_rng(0).random((300, 20)) < np.linspace(0.05, 0.6, 20)
    stretch, rates, _ = recording_parts(bp.Raster(simulated, dt=0.02))
    np.testing.assert_array_equal(stretch.axes[0].images[0].get_array(), simulated.T)
    population = stretch.axes[1].patches[0].get_data()
    np.testing.assert_array_equal(population.values, simulated.sum(axis=1))
    np.testing.assert_allclose(population.edges[[0, -1]], [0, 6])
    np.testing.assert_allclose(rates.axes[1].lines[0].get_ydata(), simulated.mean(axis=0) / 0.02)


def test_the_prior_that_is_plotted_is_the_users():
    simulated = bp.Raster.from_counts(np.random.default_rng(0).binomial(10, 0.1, 2000), n_units=10)
    fit = bp.fit(simulated, "binomial", priors={"p": pm.Beta.dist(40, 40)}, random_seed=0)
    figure, _ = prior.posterior_against_prior(fit)
    before, after = (patch.get_data() for patch in figure.axes[0].patches)
    for (heights, edges, _), mean in (before, 0.5), (after, 0.1):
        centres = (edges[1:] + edges[:-1]) / 2
        assert np.average(centres, weights=heights) == pytest.approx(mean, abs=0.02)


def test_a_prior_that_cannot_be_rebuilt_does_not_lose_the_report(tmp_path):
    simulated = bp.Raster.from_counts(np.random.default_rng(0).binomial(10, 0.1, 500), n_units=10)
    parts = [pm.LogNormal.dist(1, 1), pm.LogNormal.dist(2, 1)]
    priors = {"exponential": {"f": pm.Mixture.dist([0.5, 0.5], parts)}}
    bp.compare(simulated, ["exponential"], priors=priors, draws=400, random_seed=0).save(tmp_path)
    bp.load(tmp_path).report(tmp_path / "again.html")
    page = (tmp_path / "again.html").read_text(encoding="utf-8")
    assert "The prior could not be drawn" in page and "Methods" in page


def test_the_worst_counts_are_where_the_histogram_was_changed():
    predicted = stats.binom.pmf(np.arange(21), 20, 0.3)
    observed = predicted.copy()
    observed[[4, 7]] += [0.05, -0.05]
    assert worst_counts(observed, predicted) == (4, 7)


def test_a_wrong_histogram_is_not_blamed_on_timing():
    rng = np.random.default_rng(0)
    counts = rng.binomial(30, rng.beta(0.5, 9, 20_000))
    independent, lasting = (
        bp.fit(bp.Raster.from_counts(k, n_units=30), "binomial", random_seed=0).check()
        for k in (counts, np.repeat(counts, 8))
    )
    assert independent.timing_misfit and "Activity" not in independent.verdict
    assert "the size of unbroken runs" in independent.verdict
    assert "Activity lasts longer" in lasting.verdict
    # The size to beat is that of these same counts in independent bins, not the binomial's.
    by_chance = float(re.search(r"events, not (\d+)", lasting.verdict)[1])
    assert by_chance == pytest.approx(independent.table.loc["avalanche size", "observed"], abs=0.6)


@pytest.mark.parametrize(
    ("items", "said"), [("", ""), ("a", "a"), ("abc", "a, b and c"), ("abcd", "a, b and 2 more")]
)
def test_lists_read_as_english(items, said):
    assert listed(items, most=2) == said
