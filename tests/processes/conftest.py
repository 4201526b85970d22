import numpy as np
import pytest


@pytest.fixture
def large_file(tmp_path):
    """Enough ratings for an import or a rebuild to be caught in the middle."""
    rng, count = np.random.default_rng(0), 250_000
    columns = [
        rng.integers(3000, size=count),
        rng.integers(5000, size=count),
        rng.integers(1, 6, count),
    ]
    np.savetxt(tmp_path / "large.csv", np.transpose(columns), fmt="%d", delimiter=",")
    return tmp_path / "large.csv"
