"""What `more` and `less` on a user's strongest interest do to their top ten."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from app.core import DefaultConfig
from app.core.closeness import CONFIG as CLOSENESS
from app.core.clusters import centers_and_clusters
from app.core.kernels.arrays import Indices
from app.core.ranking.pipeline import Selection, rank
from app.core.ranking.preferences import Wishes
from app.core.user import UserModel
from app.evaluation import splitters
from app.evaluation.cases import Case, Served
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import ask
from benchmarks.harness import film_genres, load_events, load_split, table

_USERS = 2000


def _top_ten(user: UserModel) -> Indices:
    selection = Selection(np.ones(len(user.model.item_ids), np.bool_), size=10)
    return rank(user.recommender(), selection).items


def measure(name: str, fold: Fold, tags: Mapping[str, Collection[str]]) -> Iterator[list[str]]:
    """On the users whose top ten has an item that is near their strongest positive center."""
    found: dict[str, list[list[float]]] = defaultdict(list)

    served = Served.build(fold, DefaultConfig())

    def tags_of(item: int) -> Collection[str]:
        return tags.get(served.model.item_ids[item], ())

    def observe(case: Case) -> Indices:
        plain = _top_ten(case.user)
        liked = [one.node for _, one in centers_and_clusters(case.user) if one.is_liked]
        center, everything = np.array(liked[:1], np.int64), np.arange(len(case.model.counts))
        if not liked:
            return plain
        is_near = case.user.closeness(center, everything)[0] >= CLOSENESS.near
        for want in ("none", "less", "more") if is_near[plain].any() else ():
            wishes = None if want == "none" else Wishes(center, np.array([want == "more"]), tags_of)
            listed = _top_ten(UserModel(case.model, case.observations, wishes=wishes))
            near, hits = is_near[listed], np.isin(listed, case.items[case.relevant])
            has_risen = near.sum() >= 1.5 * is_near[plain].sum()
            found[want].append(
                [near.mean(), has_risen, not near.all(), hits[near].sum(), hits[~near].sum()]
            )
        return plain

    sample = fold.sample_cases(_USERS)
    ask(served, sample, {"lists": observe})
    for want, rows in found.items():
        share, risen, with_others, own_hits, other_hits = np.mean(rows, axis=0)
        shares = (f"{one:.1%}" for one in (share, risen, with_others))
        yield [
            f"{name}, {len(rows):,} users",
            want,
            *shares,
            f"{own_hits:.2f}",
            f"{other_hits:.2f}",
        ]


def rows() -> Iterator[list[str]]:
    yield from measure("ml-1m", load_split("ml-1m"), film_genres())
    for name in ("steam", "online-retail"):
        yield from measure(
            name, splitters.hold_out(load_events(f"events/{name}"), Catalog(), "0"), {}
        )


if __name__ == "__main__":
    header = ["set", "preference", "near", "risen by half", "with others", "hits: near", "others"]
    table(header, rows())
