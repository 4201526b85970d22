"""The kernels that share a thread's room, against scipy."""

import numpy as np
import pytest
from scipy import sparse

from app.core.kernels.compact import compact_columns, product, sparse_scatter, submatrix, workspace
from app.core.kernels.sparse import Csr


@pytest.mark.parametrize("density", [0, 0.03, 0.5])
def test_they_equal_dense_arithmetic_and_leave_the_room_clean(density):
    rng, size = np.random.default_rng(0), 40
    dense = rng.random((size, size), np.float32) * (rng.random((size, size)) < density)
    matrix, everything = Csr.from_scipy(sparse.csr_array(dense)), np.arange(size)
    rows, wanted, amounts = rng.integers(size, size=9), rng.permutation(size)[:7], rng.random(9)

    np.testing.assert_allclose(
        sparse_scatter(matrix, rows, amounts, size).at(everything), amounts @ dense[rows]
    )
    np.testing.assert_array_equal(submatrix(matrix, rows, wanted), dense[rows][:, wanted])
    squared = product(matrix.take(rows), matrix).to_scipy(size).toarray()
    np.testing.assert_allclose(squared, dense[rows] @ dense, rtol=1e-5)
    block = compact_columns(matrix.take(rows), size, rows)
    assert sorted(block.nodes) == sorted({*rows, *dense[rows].nonzero()[1]})
    np.testing.assert_array_equal(block.nodes[block.own], rows)
    narrow = block.rows.to_scipy(len(block.nodes)).toarray()
    np.testing.assert_array_equal(narrow, dense[rows][:, block.nodes])
    assert not workspace(size).any()
