import numpy as np
import pytest
from scipy import sparse

from app.core.kernels.sparse import Csr
from app.core.kernels.tall import add_transposed_product, aligned, tall_product


@pytest.mark.parametrize("width", [1, 16, 37])
@pytest.mark.parametrize("density", [0, 0.2])
def test_the_products_equal_scipys(width, density):
    rng = np.random.default_rng(0)
    left = sparse.random_array((30, 20), density=density, format="csr", rng=rng)
    right, start = rng.normal(size=(2, 20, width)).astype(np.float32)
    product = tall_product(Csr.from_scipy(left), aligned(right))
    total = aligned(start.copy())
    add_transposed_product(total, Csr.from_scipy(left), product)

    np.testing.assert_allclose(product[:, :width], left @ right, atol=1e-5)
    np.testing.assert_allclose(total[:, :width], start + left.T @ left @ right, atol=1e-4)
    assert not total[:, width:].any()


def test_only_a_matrix_that_is_not_aligned_is_copied():
    matrix = aligned(np.ones((5, 30), np.float32))
    assert aligned(matrix) is matrix
    for other in (matrix[:, :16], matrix.reshape(-1)[1:65].reshape(4, 16)):
        copy = aligned(other)
        assert copy.flags.c_contiguous
        assert copy.ctypes.data % 64 == 0
        np.testing.assert_array_equal(copy, other)
