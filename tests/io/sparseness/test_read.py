"""The three kinds of file from which sparseness is estimated."""

import numpy as np
import pytest
from scipy.io import savemat

import bayespop as bp

TABLE = [[1, 0, 1], [0, 0, 0], [0, 1, 1], [0, 0, 1]]


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "simulated.csv").write_text(text, encoding="utf-8")
        return bp.sparseness.read(tmp_path / "simulated.csv", **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "N,S,N_r,S_r\n42,88,8,16\n30,90,0,0\n",
        "\ufeffSr;Nr;S;N;Session\n16;8;88;42;a\n0;0;90;30;b\n",
        "n_neurons,n_stimuli,n_responsive,n_evocative\n42.0,88,8,16\n30.0,90,0,0\n",
        "# units\t# images\tResponsive units\tEffective stimuli\n42\t88\t8\t16\n30\t90\t0\t0\n",
    ],
)
def test_rows_of_recordings(read, text):
    assert read(text).table.to_numpy().tolist() == [[42, 88, 8, 16], [30, 90, 0, 0]]


def test_named_columns_and_chosen_rows(read):
    text = "area,N,S,hits,Sr\nA,42,88,8,16\nB,30,90,0,0\nB,30,90,31,2\n"
    columns = {"n_responsive": "hits"}
    assert read(text, columns=columns, where="area=A").table["n_responsive"].tolist() == [8]
    with pytest.raises(bp.InputError, match=r"Row 3 \(B\)"):
        read(text, columns=columns, where="area=B")
    with pytest.raises(bp.InputError, match=r"columns=.'n_responsive"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1,0,1\n0,0,0\n0,1,1\n0,0,1\n",
        "unit,a,b,c\n0,1,0,1\n1,0,0,0\n2,0,1,1\n3,0,0,1\n",
        ",0,1,2\n0,True,False,True\n1,False,False,False\n2,False,True,True\n3,False,False,True\n",
        "1,2,3\n1,0,1\n0,0,0\n0,1,1\n0,0,1\n",
        "name,a,b,c\nw,Yes,no,yes\nx,no,no,no\ny,no,yes,yes\nz,no,no,yes\n",
        "stimulus,w,x,y,z\na,1,0,0,0\nb,0,0,1,0\nc,1,0,1,1\n",
        "unit,stimulus,response\n"
        + "".join(f"{u},{s},{TABLE[u][s]}\n" for s in range(3) for u in range(4)),
    ],
)
def test_layouts_of_a_yes_no_table(read, text):
    assert read(text).array.tolist() == TABLE


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("a,b,c\n1,0,1\n0,,1\n", {}, "empty in row 2, column b"),
        ("a,b,c\n1,0,1\n2,0,1\n0,1,1\n", {}, "'2' in row 2, column a"),
        ("id,N,S,Nr,Sr\nSum,9,9,1,1\na,9,9,1,1\n", {}, "not data"),
        ("42,88,8,16\n30,90,0,0\n", {}, "columns named N, S"),
        ("N,S,Nr,Sr\n42,88,8,16\n30,90,0.1,2\n", {}, "Row 2: N_r = 0.1"),
        ("N,S,Nr,Sr\n42,88,8,16\n", {"level": 0.01}, "level= does not apply"),
    ],
)
def test_bad_tables(read, text, options, words):
    with pytest.raises(bp.InputError, match=words):
        read(text, **options)


def test_arrays(tmp_path):
    file = tmp_path / "simulated.mat"
    savemat(file, {"table": np.transpose(TABLE)})
    assert bp.sparseness.read(file, transpose=True).array.tolist() == TABLE
    savemat(file, {"N": [42, 30], "S": 90, "Nr": [8, 0], "Sr": [16, 0]})
    assert bp.sparseness.read(file).table["n_stimuli"].tolist() == [90, 90]
    rng, labels = np.random.default_rng(0), np.repeat([0, 1, 2], 20)
    counts = rng.poisson(1 + 9 * np.transpose(TABLE)[labels])
    savemat(file, {"counts": counts, "stimulus": labels, "before": rng.poisson(1, (60, 4))})
    assert bp.sparseness.read(file, baseline="before", level=0.005).array.tolist() == TABLE


def test_trial_counts_in_a_table(read):
    rng, labels = np.random.default_rng(0), np.repeat([0, 1, 2, 3], 25)
    counts = rng.poisson(1 + 9 * np.r_[np.transpose(TABLE), [[0] * 4]][labels])
    names = np.array(["a", "b", "c", "Blank"])[labels]
    rows = [",".join(map(str, [name, *row])) for name, row in zip(names, counts, strict=True)]
    table = read("\n".join(["stimulus,w,x,y,z", *rows]), level=0.005)
    assert table.array.tolist() == TABLE
    assert table.stimuli.tolist() == ["a", "b", "c"]


def test_an_infinite_count_is_named_without_a_warning_from_numpy(tmp_path):
    (path := tmp_path / "counts.csv").write_text("N,S,Nr,Sr\ninf,88,8,16\n30,90,0,0\n")
    with pytest.raises(bp.InputError, match="Row 1: N = inf"):
        bp.sparseness.read(path)
