"""Names in any script reach the report as text."""

import base64
import re
from xml.etree import ElementTree

import numpy as np

import bayespop as bp
from bayespop.report.page import render_page


def test_a_figure_keeps_its_labels_as_text_with_no_warning(tmp_path):
    rng, labels = np.random.default_rng(0), ["睡眠", "नींद", "<θ&>"]
    simulated = {label: bp.Raster(rng.random((2000, 8)) < 0.2) for label in labels}
    bp.compare(simulated, ["binomial"], draws=400, random_seed=0).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    figures = [base64.b64decode(svg) for svg in re.findall(r'svg\+xml;base64,([^"]+)', page)]
    texts = " ".join(text for svg in figures for text in ElementTree.fromstring(svg).itertext())
    assert all(label in texts for label in labels)


def test_a_file_name_that_is_not_utf_8_can_be_written():
    assert rb"caf\udce9.csv" in render_page("caf\udce9.csv", [], []).html.encode()
