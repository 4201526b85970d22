import numpy as np
import pytest
from scipy import sparse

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
