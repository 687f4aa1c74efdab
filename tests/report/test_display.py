"""Plots export, results show in a notebook, and warnings stand where they are read."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayespop as bp
from bayespop.cli import main
from bayespop.data.provenance import Provenance

NAME = "<b>mouse</b> & rat.csv"


@pytest.fixture(scope="module")
def comparison():
    active = np.random.default_rng(0).binomial(10, 0.1, 500)
    origin = Provenance(source=NAME, simulated=True)
    raster = bp.Raster.from_counts(active, n_units=10, dt=0.02, provenance=origin)
    return bp.compare(raster, ["binomial", "exponential", "polylog"], draws=400, random_seed=1)


@pytest.fixture(params=["comparison", "fit"])
def result(request, comparison):
    return comparison if request.param == "comparison" else comparison.best


def test_plots_are_labelled_and_export(result, tmp_path):
    figure = result.plot()
    assert isinstance(figure, Figure)
    assert all(panel.get_xlabel() for panel in figure.axes)
    assert "20 ms" in figure.axes[-1].get_xlabel()
    figure.savefig(tmp_path / "plot.svg")
    figure.savefig(tmp_path / "plot.pdf")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_gets_tables_and_the_users_text_as_text(result):
    shown = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    assert shown.find(".//table") is not None
    assert shown.find(".//b") is None
    assert NAME in "".join(shown.itertext())
    assert "Simulated" in "".join(shown.itertext())


def answer_of(page):
    return page[page.index('<div class="answer">') : page.index("<h2>")]


def test_a_warning_about_the_best_fit_stands_with_the_answer(comparison, tmp_path, monkeypatch):
    best, second, other = comparison.fits.values()
    monkeypatch.setattr(best, "warnings", ["The chains <disagree>."])
    monkeypatch.setattr(second, "warnings", ["The lead rests on this one."])
    monkeypatch.setattr(other, "warnings", ["This one lost anyway."])
    comparison.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The chains &lt;disagree&gt;." in answer_of(page)
    assert "lost anyway" in page
    assert "lost anyway" not in answer_of(page)
    for shown in answer_of(page), repr(comparison), comparison._repr_html_():
        assert "The chains" in shown and "The lead rests on this one." in shown
        assert "lost anyway" not in shown
    assert f"warnings on {other.family}: see the report" in repr(comparison)
    assert "lost anyway" in str(comparison.presenter.brief(comparison, verbose=True))


def test_the_answer_about_groups_has_one_lead_and_intervals_around_their_means():
    rng = np.random.default_rng(0)
    simulated = {
        name: bp.Raster.from_counts(rng.binomial(50, p, 20_000), n_units=50)
        for name, p in [("rest", 0.1), ("run", 0.224)]
    }
    result = bp.compare(simulated, ["binomial"], draws=400, random_seed=1)
    assert result.verdict.count(" nats") == 1
    mean, lower, upper = re.search(r"rate (\S+) \((\S+) to (\S+)\)", repr(result)).groups()
    assert float(lower) <= float(mean) <= float(upper)


def test_the_report_of_one_recording_warns_cites_and_repeats(tmp_path):
    counts = "--neurons 42 --stimuli 88 --responsive 6 --evocative 20"
    assert main(["sparseness", *counts.split(), "--out", str(tmp_path / "out")]) == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "do not agree with one sparseness" in answer_of(page)
    assert "Waydo S, Kraskov A" in page
    assert f"bayespop sparseness {counts}" in re.sub("<[^>]*>", "", page)


def test_the_index_of_a_batch_answers_and_repeats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("simulated.npy", np.random.default_rng(0).random((2000, 20)) < 0.1)
    command = "batch simulated.npy --dt 20ms --models binomial --jobs 1 --out out"
    assert main(command.split()) == 0
    page = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert "the independent-units model (binomial) ranks first in 1." in answer_of(page)
    assert f"bayespop {command}" in re.sub("<[^>]*>", "", page)
