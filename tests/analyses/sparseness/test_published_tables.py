"""Simulated tables in the forms that papers publish: only responsive units, or sorted rows."""

import pickle

import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.data.stimulus_columns import rows_look_sorted

WHOLE = np.random.default_rng(0).random((400, 30)) < 0.01
LISTED = WHOLE[WHOLE.any(axis=1)]
QUICK = {"draws": 1000, "random_seed": 0}


def test_a_table_with_no_silent_unit_warns_and_the_answer_says_whom_it_describes():
    with pytest.warns(bp.ReliabilityWarning, match="no silent unit.* recorded with n_neurons="):
        result = bp.compare(bp.ResponseTable(LISTED), ["uniform"], **QUICK)
    assert f"{len(LISTED)} units in the table, all of which responded" in repr(result)


@pytest.mark.parametrize(
    ("yes", "options"),
    [
        (np.random.default_rng(0).random((50, 30)) < 0.5, {}),  # none is expected
        (LISTED, {"n_neurons": len(LISTED)}),  # the user says that there were none
    ],
)
def test_no_warning_where_none_is_missing(yes, options):
    assert yes.any(axis=1).all()
    assert not bp.fit(bp.ResponseTable(yes), "uniform", **options, **QUICK).warnings


@pytest.mark.parametrize("where", ["table", "file", "option"])
def test_the_number_recorded_gives_the_whole_recordings_posterior(where, tmp_path):
    np.save(tmp_path / "simulated.npy", LISTED)
    table, options = {
        "table": (bp.ResponseTable(LISTED, n_neurons=400), {}),
        "file": (bp.sparseness.read(tmp_path / "simulated.npy", n_neurons=400), {}),
        "option": (bp.ResponseTable(LISTED), {"n_neurons": np.int64(400)}),
    }[where]
    result = bp.compare(table, ["uniform"], **options, **QUICK)
    exact, saved = stats.beta(1 + WHOLE.sum(), 1 + (~WHOLE).sum()), result.to_dict()
    assert saved["sparseness"]["median"] == pytest.approx(exact.median(), abs=0.2 * exact.std())
    assert saved["options"]["n_neurons"] == saved["options"]["planned_neurons"] == 400
    if where == "option":
        assert table.n_units == len(LISTED)
        result.save(tmp_path / "out")
        for reopened in (bp.load(tmp_path / "out"), pickle.loads(pickle.dumps(result))):
            assert reopened.to_dict() == saved
            assert reopened.best.data.n_neurons == 400
            assert repr(reopened).count(f"lists {len(LISTED)} of the 400 units recorded") == 1


@pytest.mark.parametrize(
    ("n_neurons", "words"),
    [
        (0, "already has"),
        (len(LISTED) - 1, "already has"),
        (400.5, "whole number"),
        (float("nan"), "whole number"),
        (float("inf"), "whole number"),
        ("400", "whole number"),
        (1e9, "total_neurons="),
    ],
)
def test_an_impossible_number_recorded_is_refused(n_neurons, words):
    with pytest.raises(bp.InputError, match=words):
        bp.fit(bp.ResponseTable(LISTED), "uniform", n_neurons=n_neurons)


def ranked(yes, noise):
    """Each row in the order of a firing rate that is higher for a response."""
    rates = yes + noise * np.random.default_rng(1).normal(size=yes.shape)
    return np.take_along_axis(yes, np.argsort(-rates), axis=1)


@pytest.mark.parametrize("noise", [0, 0.3, 0.6])
def test_sorted_rows_are_noticed_from_either_end(noise):
    assert rows_look_sorted(ranked(WHOLE, noise))
    assert rows_look_sorted(ranked(WHOLE, noise)[:, ::-1])


def test_stimuli_that_merely_differ_are_seldom_taken_for_sorted_rows():
    rng = np.random.default_rng(0)
    for chances in (0.02, np.linspace(0.3, 0, 40), np.repeat([0.3, 0.01], 20)):
        assert not any(rows_look_sorted(rng.random((200, 40)) < chances) for _ in range(50))
    unequal = (rng.random((200, 40)) < rng.beta(0.3, 6, 40) for _ in range(200))
    assert sum(map(rows_look_sorted, unequal)) <= 2


def test_sorted_rows_change_no_estimate_and_yield_no_claim_about_stimuli():
    plain, fit = (
        bp.fit(bp.ResponseTable(yes), "uniform", **QUICK) for yes in (WHOLE, ranked(WHOLE, 0.3))
    )
    assert fit.summary().equals(plain.summary())
    assert fit.check().table.equals(
        plain.check().table.drop(["evocative stimuli", "sd of units per stimulus"])
    )
    assert "row had been sorted" in repr(fit)
    assert "Stimuli differ" not in repr(fit)
    assert "to some of 30 stimuli" in repr(fit.data)
