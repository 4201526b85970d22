import numpy as np
import pytest
from scipy import sparse

from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Runner
from app.core.kernels.sparse import Csr
from app.core.kernels.svd import truncated_svd


@pytest.mark.parametrize("spread", [1.5, 4, 15])
def test_the_weakest_vector_is_found_however_far_the_values_are_spread(spread):
    rng, runner = np.random.default_rng(0), Runner()
    left, right = (np.linalg.qr(rng.normal(size=(rows, 8)))[0] for rows in (90, 60))
    values = np.geomspace(1, 1 / spread, 8)
    halves = (Csr.from_scipy(sparse.csr_array(x)) for x in np.split(left * values @ right.T, 2))
    matrix = Partitions.of_parts(runner, [runner.submit(lambda x: x, half) for half in halves])
    found = runner.get(truncated_svd(matrix, np.ones(60, bool), 8, 0))
    assert found.squares == pytest.approx(values**2, rel=1e-3)
    assert np.abs(found.vectors.T @ right) == pytest.approx(np.eye(8), abs=1e-3)
