"""Items that nobody has rated yet: a fifth of the catalog is held out whole."""

import zlib
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from app.core.build import build_model
from app.core.config import Config
from app.core.interactions.log import Log
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.ranking.pipeline import Selection, rank
from app.core.user import UserModel
from app.evaluation.accuracy import rmse
from app.evaluation.ranking import LENGTH, Judged, judge, judge_list, summarise
from app.evaluation.served import Contents
from app.evaluation.split import Split
from app.evaluation.users import Case, for_each_user, in_test_order


class NewItems(BaseModel):
    """Quality on held-out items: with links by content, and without, in a random order."""

    items: int
    ratings: int
    rmse: float
    unlinked_rmse: float
    ndcg: float
    unlinked_ndcg: float


@dataclass(frozen=True)
class _Outcome:
    predictions: Floats
    linked: Judged | None
    unlinked: Judged | None


def _hold_out_items(ratings: Log, contents: Contents) -> Split | None:
    """Hold out the items whose id's CRC-32 divides by 5."""
    new = np.array([zlib.crc32(one.encode()) % 5 == 0 for one in ratings.item_ids])
    if new[ratings.items].all() or not new[ratings.items].any():
        return None
    rated = {item_id: contents.get(item_id, b"") for item_id in ratings.item_ids}
    return Split.of(ratings.without_times(), new[ratings.items], rated)


def measure_new_items(
    ratings: Log, contents: Contents, config: Config, progress: Progress = no_progress
) -> NewItems | None:
    """None without a catalog, or with too few items."""
    if not contents or (split := _hold_out_items(ratings, contents)) is None:
        return None
    model = build_model(split.train, config, runner=Runner(progress=progress))
    scale = model.scale
    first, count = len(model.item_ids), len(set(split.item_ids))
    is_old = np.arange(first + count + 1) < first

    def try_user(case: Case) -> _Outcome:
        user = UserModel(model, case.observations)
        estimate = user.sfr
        unlinked = np.full(len(case.items), estimate.values[-1]).clip(scale.low, scale.high)
        at_random = np.random.default_rng(case.positions[0]).random(len(is_old))
        linked = judge_list(rank(user.recommender(), Selection(~is_old[:-1], LENGTH)).items, case)
        shuffled = judge(np.where(is_old, -np.inf, at_random), case)
        return _Outcome(np.array([estimate.predict(case.items), unlinked]), linked, shuffled)

    outcomes = for_each_user(model, split, try_user, "new items", progress)
    linked, unlinked = in_test_order(split, [one.predictions for one in outcomes])
    return NewItems(
        items=count,
        ratings=len(split.truth),
        rmse=rmse(linked, split.truth),
        unlinked_rmse=rmse(unlinked, split.truth),
        ndcg=summarise([one.linked for one in outcomes], count).ndcg,
        unlinked_ndcg=summarise([one.unlinked for one in outcomes], count).ndcg,
    )
