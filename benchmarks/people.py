"""Similar users, an item's users and a pair's list, on ml-1m; and their time at a million users.

Give `quality` or `speed` for one part. `validation` judges on a split of the training data, on
which the constants were chosen.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.evaluation.folds import Catalog, Fold
from app.evaluation.splitters import hold_out
from app.service.answers.lists import recommend
from app.service.answers.people.audience import recommended_users
from app.service.answers.people.group import group_recommendations
from app.service.answers.people.shapes import AudienceQuery, GroupQuery, SimilarUsersQuery
from app.service.answers.people.similar import similar_users
from app.service.answers.queries import RecommendationQuery
from app.service.context import Context, open_context
from app.settings import Settings
from benchmarks.harness import (
    SFR,
    cost_of,
    load_split,
    milliseconds,
    scratch_database,
    serve,
    table,
)
from benchmarks.scale import generate
from benchmarks.serving import fill

_USERS, _ITEMS, _PAIRS = 1000, 200, 2000
_LIKED_BY = 10
"""An item is asked about if so many users liked it in the held-out fifth."""


class _Ratings(NamedTuple):
    """Users by items. A residual is a rating less its item's and its user's mean; 0 if missing."""

    user_ids: list[str]
    item_ids: list[str]
    known: NDArray[np.bool_]
    held_out: NDArray[np.bool_]
    liked: NDArray[np.bool_]
    """The held-out ratings of 4 or more."""
    residuals: Floats

    @classmethod
    def of(cls, fold: Fold) -> "_Ratings":
        train = fold.train
        ratings = np.zeros((len(train.user_ids), len(train.item_ids)))
        ratings[train.users, train.items] = train.values
        known, is_known = ratings > 0, np.isin(fold.item_ids.astype(str), train.item_ids)
        users = np.searchsorted(train.user_ids, fold.user_ids[is_known].astype(str))
        items = np.searchsorted(train.item_ids, fold.item_ids[is_known].astype(str))
        ratings[users, items] = fold.truth[is_known]
        residuals = ratings - train.values.mean()
        residuals -= (residuals * known).sum(0) / (known.sum(0) + 5)
        residuals -= ((residuals * known).sum(1) / (known.sum(1) + 5))[:, None]
        held_out = (ratings > 0) & ~known
        liked = held_out & (ratings >= 4)
        return cls(
            train.user_ids, train.item_ids, known, held_out, liked, residuals * (ratings > 0)
        )

    def rows(self, user_ids: Sequence[str]) -> Indices:
        return np.searchsorted(self.user_ids, np.array(user_ids, str))


def similar(context: Context, data: _Ratings) -> Iterator[list[str]]:
    """Agreement is the correlation of a user's held-out residuals with those of their ten users.

    Overlap is the cosine of the user's held-out items with all items of each of those.
    """
    known, rated = data.known.astype(np.float32), data.known | data.held_out
    residuals = (data.residuals * data.known).astype(np.float32)
    squares, counts = residuals**2, known.sum(1)

    def best(user: int, scores: Floats) -> Indices:
        return largest(np.where(np.arange(len(scores)) == user, -np.inf, scores), 10)

    def by_pearson(user: int) -> Indices:
        shared, lengths = known @ known[user], (known @ squares[user]) * (squares @ known[user])
        correlations = residuals @ residuals[user] / np.sqrt(lengths + 1e-9)
        return best(user, correlations * shared / (shared + 100))

    def by_sfr(user: int) -> Indices:
        found = similar_users(context, data.user_ids[user], SimilarUsersQuery()).similar
        return data.rows([one.user_id for one in found])

    rules: dict[str, Callable[[int], Indices]] = {
        "SFR": by_sfr,
        "shrunk Pearson correlation": by_pearson,
        "cosine of the rated items": lambda user: best(user, known @ known[user] / counts**0.5),
    }
    users = np.random.default_rng(0).choice(np.flatnonzero(data.held_out.any(1)), _USERS, False)
    for name, rule in rules.items():
        pairs, overlaps = [], []
        for user in users.tolist():
            for other in rule(user):
                both = data.held_out[user] & rated[other]
                pairs.append(data.residuals[[user, other]][:, both])
                overlaps.append(
                    both.sum() / (data.held_out[user].sum() * rated[other].sum()) ** 0.5
                )
        agreement = np.ravel(np.corrcoef(np.hstack(pairs)))[1]
        yield [name, f"{agreement:.3f}", f"{np.mean(overlaps):.3f}"]


def audiences(context: Context, data: _Ratings) -> Iterator[list[str]]:
    asked = np.flatnonzero(data.liked.sum(0) >= _LIKED_BY)
    found, activity = [], data.known.sum(1)
    for item in np.random.default_rng(0).choice(asked, _ITEMS, replace=False).tolist():
        answer = recommended_users(context, data.item_ids[item], AudienceQuery(limit=100))
        ours = data.rows([one.user_id for one in answer.users])
        most_active = largest(np.where(data.known[:, item], -np.inf, activity), 100)
        found.append([data.liked[users, item].sum() / 100 for users in (ours, most_active)])
    ours, simple = np.mean(found, axis=0)
    yield [f"{ours:.3f}", f"{simple:.3f}", f"{ours / simple:.2f}"]


def pairs(context: Context, data: _Ratings) -> Iterator[list[str]]:
    """One member's list is also cleared of what the other has rated."""
    found, item_ids = [], np.array(data.item_ids)
    for two in (
        np.random.default_rng(0).permutation(len(data.user_ids))[: 2 * _PAIRS].reshape(-1, 2)
    ):
        user_ids, both_like = [data.user_ids[k] for k in two], item_ids[data.liked[two].all(0)]
        together = group_recommendations(context, GroupQuery(user=user_ids)).recommendations
        own = recommend(context, user_ids[0], RecommendationQuery(view="basic", limit=200))
        others = {*item_ids[data.known[two[1]]]}
        alone = [one for one in own.recommendations if one.item_id not in others][:10]
        found.append([sum(x.item_id in both_like for x in one) for one in (together, alone)])
    ours, simple = np.mean(found, axis=0)
    yield [f"{ours:.3f}", f"{simple:.3f}", f"{ours / simple:.2f}"]


def quality(fold: Fold) -> None:
    data = _Ratings.of(fold)
    with scratch_database() as folder:
        fill(folder, fold, None)
        with open_context(Settings()) as context:
            table(["ten similar users", "agreement", "overlap"], similar(context, data))
            table(["an item's 100 users", "the most active", "ratio"], audiences(context, data))
            table(["a pair's ten: both liked", "one member's", "ratio"], pairs(context, data))


def speed() -> Iterator[list[str]]:
    """The routes take turns, so that a noisy moment hits all."""
    with scratch_database() as folder:
        generate(folder / "ratings.csv", 20_000_000, 100_000, 1_050_000)
        cost_of([*SFR, "import", "ratings", folder / "ratings.csv"], dict(os.environ))
        cost_of([*SFR, "rebuild"])
        with serve("--no-worker") as server:
            total, rng = server.json("/users?limit=1")["total"], np.random.default_rng(0)
            server.fetch("/users/1050000/recommendations")
            before = server.process.memory_info().rss
            (first,) = milliseconds(server.fetch, ["/items/0/recommended-users?limit=1"])
            grown = (server.process.memory_info().rss - before) / total
            print(
                f"\n{total:,} users load in {first / 1000:.1f} s, and take {grown:.0f} bytes each."
            )

            def paths(user: int, item: int) -> dict[str, str]:
                group = f"user={user}&user={user + 1}&allow_unknown=true"
                audience = f"/items/{item}/recommended-users"
                listed = server.json(audience)["users"][-1]["user_id"]
                return {
                    "a user's recommendations": f"/users/{user}/recommendations?allow_unknown=true",
                    "similar users": f"/users/{user}/similar?allow_unknown=true",
                    "an item's users": audience,
                    "the recommendations of one of those": f"/users/{listed}/recommendations",
                    "a pair's list": f"/groups/recommendations?{group}",
                }

            asked = zip(rng.integers(10**6, size=200), rng.integers(20_000, size=200), strict=True)
            medians = np.median([milliseconds(server.fetch, paths(*x).values()) for x in asked], 0)
            for name, median in zip(paths(0, 0), medians, strict=True):
                yield [name, f"{median:.1f}", f"{median / medians[0]:.1f}"]


if __name__ == "__main__":
    parts = {*sys.argv[1:]} or {"quality", "speed"}
    if "validation" in parts:
        quality(hold_out(load_split("ml-1m").train, Catalog(), "validation"))
    if "quality" in parts:
        quality(load_split("ml-1m"))
    if "speed" in parts:
        table(["a million users", "median ms", "ratio"], speed())
