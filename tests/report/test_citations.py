"""Each family is credited to its own source."""

import pytest

from bayespop.report.citations import sources


@pytest.mark.parametrize(
    ("models", "places"),
    [
        (["polylog", "exponential", "shifted-geometric"], ["Neural Computation 37:2011"]),
        (["sdg-pooled", "factor"], ["Physical Review E 103:042308"]),
        (["dg", "dg-ar1"], ["Physical Review Letters 106"]),
        (["pairwise", "coupled"], ["Nature 440", "eNeuro 3"]),
        (["uniform"], ["Journal of Neuroscience 26(40):10232"]),
        (["negative-binomial"], ["Entropy 21(3):243"]),
        (["hebbian"], ["arXiv:2411.17692"]),
        (["independent", "states", "binomial", "beta-binomial", "geometric"], []),
    ],
)
def test_sources(models, places):
    for (_, reference), place in zip(sources(models), places, strict=True):
        assert place in reference
