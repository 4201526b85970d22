"""RMSE on ml-1m beside myFM's Bayesian SVD++ flipped, which takes several minutes."""

import sys
import time
from typing import Any

import numpy as np
from scipy import sparse

from app.core.kernels.arrays import Floats
from app.evaluation.folds import Fold
from app.evaluation.metrics import rmse
from benchmarks import peers
from benchmarks.harness import load_split, sfr_predictions, table

RANK = 32
ITERATIONS = 200


def myfm_predictions(split: Fold) -> Floats:
    """A user is their id and the items that they rated, and an item its id and its raters."""
    try:
        from myfm import MyFMRegressor, RelationBlock
    except ImportError as error:
        sys.exit(
            f"{error}; this benchmark needs an optional peer: pip install myfm 'setuptools<81'"
        )
    train = split.train
    rated: Any = train.by_user(np.ones(len(train))).to_scipy(train.nodes)
    # As the blank node does for items, a last empty row stands for unknown users.
    rated = sparse.vstack([rated, sparse.csr_array((1, train.nodes))]).tocsr()
    sides = _features(rated), _features(rated.T.tocsr())

    def blocks(*indices: Any) -> list[Any]:
        return [
            RelationBlock(np.where(np.less(at, 0), side.shape[0] - 1, at).tolist(), side)
            for at, side in zip(indices, sides, strict=True)
        ]

    machine = MyFMRegressor(rank=RANK, random_seed=0).fit(
        None,
        train.values,
        X_rel=blocks(train.users, train.items),
        group_shapes=[*rated.shape, *rated.shape[::-1]],
        n_iter=ITERATIONS,
        n_kept_samples=ITERATIONS - 5,
    )
    predicted = machine.predict(None, X_rel=blocks(*peers.test_indices(split)))
    return np.asarray(np.clip(predicted, train.scale.low, train.scale.high))


def _features(rated: Any) -> Any:
    scales = sparse.diags_array(np.maximum(rated.sum(axis=1), 1) ** -0.5)
    both = sparse.hstack([sparse.eye_array(rated.shape[0]), scales @ rated])
    return sparse.csr_matrix(both, dtype=np.float64)


def measure(name: str, split: Fold) -> list[str]:
    start = time.perf_counter()
    predicted = myfm_predictions(split) if name == "myFM" else sfr_predictions(split)
    return [name, f"{rmse(predicted, split.truth):.4f}", f"{time.perf_counter() - start:.0f}"]


if __name__ == "__main__":
    data = load_split("ml-1m")
    table(["", "RMSE", "fit and predict, s"], (measure(name, data) for name in ("SFR", "myFM")))
