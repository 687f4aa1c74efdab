"""What is said of a sparseness, and of its sampler."""

import re

import numpy as np
import pytest

import bayespop as bp
from bayespop.samplers import sampling
from bayespop.samplers.draws import SamplingError

sp = bp.sparseness
QUOTED = re.compile(r"(\S+) \(90% interval (\S+) to ([^)]+)\)")
ASKED = {"total_neurons": 1e6, "total_stimuli": 1e4, "random_seed": 0}
SEVERAL = sp.Recordings([42, 30, 55], 90, [8, 5, 12], [9, 5, 13])
TABLE = bp.ResponseTable(np.eye(40, 30) * (np.arange(30) < 3))


@pytest.mark.parametrize(
    "make",
    [
        lambda: sp.estimate(sp.Recordings(42, 88, 2, 2), **ASKED),
        lambda: sp.estimate(SEVERAL, **ASKED),
        lambda: bp.compare(TABLE, ["uniform"], draws=1000, **ASKED),
    ],
    ids=["one recording", "several", "table"],
)
def test_every_sentence_quotes_the_median(make):
    result = make()
    saved = result.to_dict()
    new = [saved["partially_pooled"]["new_recording"]] if "partially_pooled" in saved else []
    entries = [saved["sparseness"], *new, *saved["derived"].values()]
    want = [[entry[key] for key in ("median", "lower", "upper")] for entry in entries]
    said = [[float(x.replace(",", "")) for x in row] for row in QUOTED.findall(repr(result))]
    np.testing.assert_allclose(said, want, rtol=0.005)


def test_a_risk_that_the_median_hides_is_stated():
    # a is Beta(1, 101), under which 1,000 more pairs stay silent with probability 101 / 1,101.
    silent = sp.estimate(sp.Recordings(10, 10, 0, 0), planned_stimuli=100, random_seed=0)
    assert "Plan for a risk of 9%" in repr(silent)


def test_a_posterior_shows_its_median():
    assert "median 0.006908," in repr(sp.neuron_posterior(99, 0))  # 1 − 2^(−1/100)


def test_partial_pooling_warns_when_it_turns_to_nuts(monkeypatch):
    importance = sampling.sample_target

    def fail(*_):
        raise SamplingError("no mode was found")

    # Sound draws stand in for those of NUTS, which would take a compiler.
    def nuts(model, draws, rng):
        return importance(sampling.BatchedModel(model, 1024), draws, rng)

    monkeypatch.setattr(sampling, "sample_target", fail)
    monkeypatch.setattr(sampling, "sample_nuts", nuts)
    with pytest.warns(bp.ReliabilityWarning, match="NUTS") as caught:
        pooled = sp.partially_pooled(SEVERAL, random_seed=0)
    assert pooled.warnings == [str(warning.message) for warning in caught]
    assert "no mode was found" in pooled.warnings[0]
