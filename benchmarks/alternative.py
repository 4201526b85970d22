"""What a team would write instead of this service: a library's model behind FastAPI.

`python -m benchmarks.alternative als|knn PORT` trains on the database at SFR_DATABASE_URL, which
must be SQLite. Each request reads the user's current ratings, so it is as fresh as the service's
answer. It has titles, but no reasons, filters, access keys or metrics.
"""

import os
import sqlite3
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import uvicorn
from fastapi import FastAPI
from scipy import sparse
from threadpoolctl import threadpool_limits

Recommend = Callable[[list[str]], list[tuple[str, float]]]
"""From the items that a user has rated to the ten best other items, with scores."""


def als(ratings: Any) -> Recommend:
    """implicit's ALS on who rated what. A request folds the user in."""
    from implicit.cpu.als import AlternatingLeastSquares

    users, _ = pd.factorize(ratings.user_id)
    items, item_ids = pd.factorize(ratings.item_id)
    model = AlternatingLeastSquares(factors=64, regularization=20, random_state=0)
    model.fit(sparse.csr_matrix((np.ones(len(users)), (users, items))), show_progress=False)
    names = item_ids.tolist()
    places = {item_id: k for k, item_id in enumerate(names)}

    def recommend(rated: list[str]) -> list[tuple[str, float]]:
        own = [places[one] for one in rated if one in places]
        row = sparse.csr_matrix((np.ones(len(own)), own, [0, len(own)]), shape=(1, len(names)))
        best, scores = model.recommend(0, row, N=10, recalculate_user=True)
        return [(names[k], float(score)) for k, score in zip(best, scores, strict=True)]

    return recommend


def knn(ratings: Any) -> Recommend:
    """LensKit's item kNN on who rated what, which ranks far better than by predicted ratings."""
    from lenskit.data import ItemList, RecQuery, from_interactions_df
    from lenskit.knn import ItemKNNScorer

    dataset = from_interactions_df(ratings)
    model = ItemKNNScorer(max_nbrs=20, save_nbrs=500, feedback="implicit")
    model.train(dataset)
    everything = ItemList.from_vocabulary(dataset.items)
    names = everything.ids().tolist()

    def recommend(rated: list[str]) -> list[tuple[str, float]]:
        history = ItemList(item_ids=rated)
        scores = np.nan_to_num(model(RecQuery(user_items=history), everything).scores())
        own = history.numbers(vocabulary=dataset.items, missing="negative")
        scores[own[own >= 0]] = 0
        return [(names[k], float(scores[k])) for k in np.argsort(-scores)[:10]]

    return recommend


def create_app(train: Callable[[Any], Recommend]) -> FastAPI:
    database = sqlite3.connect(os.environ["SFR_DATABASE_URL"].removeprefix("sqlite:///"))
    recommend = train(pd.read_sql("SELECT user_id, item_id, rating FROM ratings", database))
    titles = dict(database.execute("SELECT id, title FROM items"))
    app = FastAPI()

    @app.get("/readyz")
    async def ready() -> None:
        return None

    # On the event loop, which for work this short is faster than a pool of threads.
    @app.get("/users/{user_id}/recommendations")
    async def recommendations(user_id: str) -> dict[str, list[dict[str, Any]]]:
        rows = database.execute("SELECT item_id FROM ratings WHERE user_id = ?", [user_id])
        best = recommend([item_id for (item_id,) in rows])
        entries = [{"item_id": one, "title": titles[one], "score": score} for one, score in best]
        return {"recommendations": entries}

    return app


if __name__ == "__main__":
    with threadpool_limits(1):
        service = create_app({"als": als, "knn": knn}[sys.argv[1]])
        uvicorn.run(service, host="127.0.0.1", port=int(sys.argv[2]))
