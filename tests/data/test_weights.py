import numpy as np
import pytest
from scipy import sparse

import bayespop as bp


@pytest.mark.parametrize("form", [np.uint8, np.float16, sparse.coo_array, sparse.csc_matrix])
def test_zeros_in_a_matrix_are_absent_synapses(form):
    weights = bp.Weights(form(np.array([[0, 200, 0], [5, 0, 100], [0, 0, 7]])))
    assert weights.values.tolist() == [200, 5, 100, 7]
    assert weights.n_absent == 5


def test_a_symmetric_matrix_counts_each_connection_once():
    matrix = np.array([[4, 2, 0], [2, 0, 0.1 + 0.2], [0, 0.3, 0]])
    weights = bp.Weights(matrix)
    np.testing.assert_allclose(weights.values, [4, 2, 0.3])
    assert weights.n_absent == 3
    assert "symmetric" in weights.provenance.notes[0]
    assert bp.Weights(matrix.ravel()).n_weights == 5


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1, -2, 3], "cannot be negative; found 1, down to -2"),
        ([[0, 1], [-1, 0]], "cannot be negative"),
        ([1, np.nan], "NaN"),
        (sparse.csr_array([[0, np.inf]]), "infinite"),
        ([], "empty"),
        (np.zeros((3, 3)), "every entry is zero"),
        (np.ones((2, 2, 2)), "shape"),
        (["a"], "real numbers"),
    ],
)
def test_bad_weights_are_named(values, cause):
    with pytest.raises(bp.InputError, match=cause):
        bp.Weights(values)
