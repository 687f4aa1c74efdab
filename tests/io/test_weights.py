import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import bayespop as bp

MATRIX = np.array([[0, 2.5, 0], [5, 0, 1], [0, 3, 0]])
EDGES = "Source,Target,Weight,Type\na , b ,3,chemical\nb,c,1,electrical\nc,a,8,chemical\n"


def written(folder, text):
    (folder / "weights.csv").write_text(text)
    return folder / "weights.csv"


def test_a_column_and_its_rows(tmp_path):
    file = written(tmp_path, EDGES)
    assert bp.read_weights(file).values.tolist() == [3, 1, 8]
    assert bp.read_weights(file, "weight", "type=chemical").values.tolist() == [3, 8]


def test_empty_cells_and_pooled_types_are_reported(tmp_path):
    weights = bp.read_weights(written(tmp_path, "w,type\n" + "1,a\n2,b\n" * 10 + ",a\n"), "w")
    assert weights.n_weights == 20
    assert "empty in 1 of 21 rows" in weights.provenance.warnings[0]
    assert "every type (a, b)" in weights.provenance.notes[0]


def test_a_matrix_is_the_same_however_it_was_saved(tmp_path):
    np.save(tmp_path / "w.npy", MATRIX)
    sparse.save_npz(tmp_path / "w.npz", sparse.csr_array(MATRIX))
    io.savemat(tmp_path / "w.mat", {"W": sparse.csc_array(MATRIX), "n": 3})
    np.savetxt(tmp_path / "bare.csv", MATRIX, delimiter=",")
    pd.DataFrame(MATRIX).to_csv(tmp_path / "numbered.csv")
    named = pd.DataFrame(MATRIX, index=list("abc"), columns=list("abc"))
    named.to_csv(tmp_path / "named.csv")
    named.where(named > 0).to_csv(tmp_path / "blanks.csv")
    for file in tmp_path.iterdir():
        weights = bp.read_weights(file, matrix=True)
        assert (weights.values.tolist(), weights.n_absent) == ([2.5, 5, 1, 3], 5), file.name


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (EDGES, {"weight": "size"}, "Source, Target, Weight, Type.*weight="),
        (EDGES, {"weight": "Type"}, "not a number"),
        (EDGES, {"where": "type=gap"}, "chemical, electrical"),
        (EDGES, {"weight": "Weight", "matrix": True}, "matrix="),
        ("a,b\n1,2\n3,4\n", {}, "weight=.*matrix="),
        ("weight\n1\n-2\n", {}, "negative"),
    ],
)
def test_bad_tables_are_named(tmp_path, text, options, cause):
    with pytest.raises(bp.InputError, match=cause):
        bp.read_weights(written(tmp_path, text), **options)


def test_one_of_several_arrays_must_be_named(tmp_path):
    np.savez(tmp_path / "w.npz", first=MATRIX, second=[1.0, 2.0])
    assert bp.read_weights(tmp_path / "w.npz", "second").n_weights == 2
    with pytest.raises(bp.InputError, match=r"first.*second.*weight="):
        bp.read_weights(tmp_path / "w.npz")
    with pytest.raises(bp.InputError, match="where="):
        bp.read_weights(tmp_path / "w.npz", "first", "type=a")


def test_a_dataframe():
    edges = pd.DataFrame({"Weight": [3, 1, 8], "type": pd.Categorical([*"cec"])}, index=[7, 7, 2])
    before = edges.copy()
    assert bp.read_weights(edges, where="type=c").values.tolist() == [3, 8]
    assert edges.equals(before)
    assert not edges.attrs
    with pytest.raises(bp.InputError, match=r"bp\.Weights"):
        bp.read_weights(np.ones(3))


@pytest.mark.parametrize("index", [None, ["a", "b"], pd.Index([11, 12], name="pre")])
@pytest.mark.parametrize(
    "rows", [[[2, 0], [5, 7]], [[2, 0, 5], [0, 7, 0]], [[2, 0, 5, 0], [7] + [0] * 3]]
)
def test_a_dataframe_that_is_a_matrix(rows, index):
    matrix = pd.DataFrame(rows, index=index)
    assert bp.read_weights(matrix, matrix=True).values.tolist() == [2, 5, 7]


def test_a_dataframe_with_its_row_names_in_a_column():
    matrix = pd.DataFrame({"pre": [11, 12], "11": [2, 5], "12": [0, 7]})
    assert bp.read_weights(matrix, matrix=True).values.tolist() == [2, 5, 7]
