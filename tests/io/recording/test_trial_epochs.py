"""A table that gives each trial epochs of its own."""

import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.io.recording.conditions import read_conditions

TABLE = "start,stop,label,trial\n0,0.2,x,a\n0.2,0.4,y,a\n0.1,0.3,y,b\n0.3,9,x,b\n"


@pytest.fixture
def files(tmp_path):
    """Bin j of trial a has j + 1 active units, and of trial b, j + 5."""
    rows = [
        (0.1 * j + 0.05, unit, trial)
        for trial, first in (("a", 1), ("b", 5))
        for j in range(4)
        for unit in range(first + j)
    ]
    pd.DataFrame(rows, columns=["time", "unit", "trial"]).to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "epochs.csv").write_text(TABLE)
    return tmp_path / "s.csv", tmp_path / "epochs.csv"


def test_conditions_follow_each_trials_own_epochs(files):
    rasters = read_conditions(*files, width=0.1)
    assert {k: r.counts.tolist() for k, r in rasters.items()} == {"x": [1, 2, 8], "y": [3, 4, 6, 7]}
    np.testing.assert_array_equal(rasters["y"].restrict(start=0.2, stop=0.3).counts, [3, 7])


def test_what_cannot_be_followed_is_refused(files):
    with pytest.raises(bp.InputError, match="must be binned"):
        bp.read(files[0], epochs=files[1])
    files[1].write_text(TABLE.replace(",b", ",c"))
    with pytest.raises(bp.InputError, match="name the trial c"):
        read_conditions(*files, width=0.1)
