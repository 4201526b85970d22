import numpy as np
import pytest
from scipy import sparse

from app.core.kernels import gram
from app.core.kernels.gram import SAMPLED_USERS, Audiences, gram_matrix
from app.core.kernels.sparse import Csr


@pytest.mark.parametrize("active", [1, 64, 65, 400, 20_000])
def test_small_audiences_are_counted_exactly(active):
    """There are too many users for the sketches to give these counts."""
    rng, users = np.random.default_rng(active), 4 * SAMPLED_USERS
    chosen = np.zeros((80, users), np.float32)
    chosen[:, rng.choice(users, active, replace=False)] = rng.random((80, active)) < 40 / active
    audiences = Audiences.of(Csr.from_scipy(sparse.csr_array(chosen)), users)
    items, scratch = rng.permutation(80)[:60].astype(np.uint32), np.zeros(users, np.int32)
    assert (gram_matrix(audiences, items, scratch) == chosen[items] @ chosen[items].T).all()
    assert not scratch.any()


def test_large_audiences_are_estimated_alike_from_stored_sketches_and_from_new_ones(monkeypatch):
    rng, users = np.random.default_rng(0), 4 * SAMPLED_USERS
    chosen = (rng.random((40, users)) < np.geomspace(1e-4, 0.5, 40)[:, None]).astype(np.float32)
    by_item, items = Csr.from_scipy(sparse.csr_array(chosen)), np.arange(40, dtype=np.uint32)
    stored, estimates = [], []
    for least_bits in (0, 32, users):
        monkeypatch.setattr(gram, "_STORED_FROM_BITS", least_bits)
        audiences = Audiences.of(by_item, users)
        stored.append(len(audiences.sketches))
        estimates.append(gram_matrix(audiences, items, np.zeros(users, np.int32)))
    assert 40 == stored[0] > stored[1] > stored[2] == 0
    assert all((one == estimates[0]).all() for one in estimates)
    exact = chosen @ chosen.T
    assert (estimates[0] != exact).any()
    np.testing.assert_allclose(estimates[0][-4:, -4:], exact[-4:, -4:], rtol=0.05)
