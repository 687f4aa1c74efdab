"""Response tables, and the criterion that makes one from simulated trial counts."""

import numpy as np
import pytest
from scipy import stats

import bayespop as bp


def simulated(n_units, n_stimuli, gain=1.0, blank=-1):
    rng = np.random.default_rng(0)
    labels = np.r_[np.full(40, blank), np.repeat(np.arange(n_stimuli), 20)]
    rates = rng.gamma(2, 1.5, n_units) * np.where(labels % 2, 1, gain)[:, None]
    return bp.Responses(rng.poisson(rates), labels)


@pytest.mark.parametrize(("gain", "two_sided"), [(1.5, False), (0.5, True)])
def test_the_criterion_is_the_rank_sum_test(gain, two_sided):
    trials = simulated(30, 6, gain)
    shown, blank = trials.counts[40:].reshape(6, 20, 30), trials.counts[None, :40]
    side = "two-sided" if two_sided else "greater"
    p = stats.mannwhitneyu(shown, blank, alternative=side, axis=1, method="asymptotic").pvalue
    change = np.abs(shown.mean(axis=1) - blank.mean(axis=1))
    for least in (0, 1.51):
        table = bp.ResponseTable.from_responses(
            trials, level=0.02, two_sided=two_sided, min_change=least
        )
        assert 0 < table.array.sum() < table.array.size
        np.testing.assert_array_equal(table.array.T, (p < 0.02) & (change >= least))
    assert "-1 was taken to be the blank" in table.provenance.notes[0]


def test_the_stated_false_positive_rate_is_that_of_untuned_units():
    table = bp.ResponseTable.from_responses(simulated(1500, 30), level=0.01)
    false, rate = table.stimuli_per_unit, table.false_positive_rate
    assert false.mean() == pytest.approx(30 * rate, abs=4 * stats.sem(false))
    independent = 30 * rate * (1 - rate)
    assert false.var() > 1.5 * independent
    squares = (false - false.mean()) ** 2
    stated = independent * (1 + 29 * table.false_positive_correlation)
    assert squares.mean() == pytest.approx(stated, abs=4 * stats.sem(squares))


def test_a_baseline_or_a_named_blank_serves_as_well():
    trials = simulated(8, 4, 3)
    want = bp.ResponseTable.from_responses(trials, level=0.02).array
    shown = bp.Responses(trials.counts[40:], trials.stimulus[40:])
    by_baseline = bp.ResponseTable.from_responses(shown, baseline=trials.counts[:40], level=0.02)
    by_name = bp.ResponseTable.from_responses(simulated(8, 4, 3, 99), blank="99.0", level=0.02)
    assert want[:, ::2].any()
    assert (by_baseline.array == want).all()
    assert (by_name.array == want).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bp.ResponseTable([[0, 1], [2, 0]]), "Row 2, column 1"),
        (lambda: bp.ResponseTable([0, 1]), "shape"),
        (lambda: bp.ResponseTable([[0, np.nan]]), "missing"),
        (lambda: bp.ResponseTable(np.zeros((1, 10_001))), "limit"),
        (lambda: bp.ResponseTable.from_responses(simulated(2, 2, blank=99)), "blank="),
        (lambda: bp.ResponseTable.from_responses(simulated(2, 2), blank="x"), "blank="),
        (lambda: bp.ResponseTable.from_responses(simulated(2, 2), level=5), "level="),
        (lambda: bp.ResponseTable.from_responses(simulated(2, 2), baseline=[[1]]), "column"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(bp.InputError, match=words):
        call()
