"""Surprise, LensKit, implicit and plain EASE behind this project's types."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import surprise
from implicit.cpu.als import AlternatingLeastSquares
from lenskit.basic import BiasScorer
from lenskit.data import ItemList, RecQuery, from_interactions_df
from lenskit.knn import ItemKNNScorer
from scipy import sparse
from threadpoolctl import threadpool_limits

from app.core.interactions.log import Log
from app.core.kernels.arrays import Floats
from app.evaluation.folds import Fold


def frame(ratings: Log) -> Any:
    """With this project's indices as the ids."""
    return pd.DataFrame(
        {"user_id": ratings.users, "item_id": ratings.items, "rating": ratings.values}
    )


def surprise_predictions(algorithm: Any, split: Fold) -> Floats:
    scale = split.train.scale
    reader = surprise.Reader(rating_scale=(scale.low, scale.high))
    algorithm.fit(surprise.Dataset.load_from_df(frame(split.train), reader).build_full_trainset())
    pairs = zip(*test_indices(split), strict=True)
    return np.array([algorithm.predict(user, item).est for user, item in pairs])


def surprise_algorithms(name: str) -> list[Any]:
    """SVD with its defaults; SVD with one good guess at better ones; and item KNNBaseline."""
    regularisation = 0.05 if name == "ml-1m" else 0.1
    similarity = {"name": "pearson_baseline", "user_based": False}
    return [
        surprise.SVD(random_state=0),
        surprise.SVD(n_epochs=40, lr_all=0.008, reg_all=regularisation, random_state=0),
        surprise.KNNBaseline(k=30, sim_options=similarity, verbose=False),
    ]


def lenskit_dataset(ratings: Log) -> Any:
    return from_interactions_df(frame(ratings))


def lenskit_knn(dataset: Any, save_nbrs: int | None = None) -> Any:
    scorer = ItemKNNScorer(max_nbrs=20, save_nbrs=save_nbrs)
    scorer.train(dataset)
    return scorer


def lenskit_scoring(dataset: Any, scorer: Any, users: list[int]) -> Callable[[int], object]:
    """Scores all items for one of the users, whose queries are made beforehand."""
    everything = ItemList.from_vocabulary(dataset.items)
    queries = {user: RecQuery(user_id=user, user_items=dataset.user_row(user)) for user in users}
    return lambda user: scorer(queries[user], everything)


def lenskit_predictions(split: Fold) -> Floats:
    """Item kNN, with LensKit's bias model wherever that has no answer."""
    dataset, scale = lenskit_dataset(split.train), split.train.scale
    knn, bias = lenskit_knn(dataset), BiasScorer(damping=5)
    bias.train(dataset)
    users, items = map(np.array, test_indices(split))
    predicted = np.empty(len(users))
    for positions in split.cases():
        user, asked = int(users[positions[0]]), ItemList(item_ids=items[positions])
        query = RecQuery(user_id=user, user_items=dataset.user_row(user) if user >= 0 else None)
        scores = knn(query, asked).scores()
        predicted[positions] = np.where(np.isnan(scores), bias(query, asked).scores(), scores)
    return np.clip(predicted, scale.low, scale.high)


def implicit_als(events: Log) -> Callable[[int], Floats]:
    """A user's scores of all nodes, with one good guess at the constants."""
    picked = sparse.csr_matrix(events.by_user(np.ones(len(events))).to_scipy(events.nodes))
    with threadpool_limits(1, "blas"):
        als = AlternatingLeastSquares(factors=128, regularization=20, alpha=30, random_state=0)
        als.fit(picked, show_progress=False)
    return lambda user: np.asarray(als.item_factors @ als.user_factors[user])


def ease(ratings: Log, ridge: float = 500) -> Floats:
    """Steck's dense closed form."""
    rated = ratings.by_user(np.ones(len(ratings))).to_scipy(ratings.nodes)
    inverse = np.linalg.inv((rated.T @ rated).toarray() + ridge * np.eye(ratings.nodes))
    return np.asarray(np.eye(ratings.nodes) - inverse / np.diag(inverse))


def test_indices(split: Fold) -> tuple[list[int], list[int]]:
    """An id that training has not seen gets a negative number of its own."""
    train = split.train
    users, items = (
        {one: k for k, one in enumerate(ids)} for ids in (train.user_ids, train.item_ids)
    )
    return (
        [users.get(one, -1 - k) for k, one in enumerate(split.user_ids)],
        [items.get(one, -1 - k) for k, one in enumerate(split.item_ids)],
    )
