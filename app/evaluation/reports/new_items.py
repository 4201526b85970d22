"""Items that nobody has rated yet: a fifth of the catalog is held out whole."""

import numpy as np
from pydantic import BaseModel

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Progress, no_progress
from app.core.ranking.pipeline import Selection, rank
from app.evaluation import recommenders, splitters
from app.evaluation.cases import Case, Recommender
from app.evaluation.folds import Catalog
from app.evaluation.loop import cross_validate
from app.evaluation.metrics import ranking_quality, rmse
from app.evaluation.render import Section


class NewItems(BaseModel):
    """Quality on held-out items: with links by content, and without, in a random order."""

    items: int
    ratings: int
    rmse: float
    unlinked_rmse: float
    ndcg: float
    unlinked_ndcg: float


def measure_new_items(
    log: Log, catalog: Catalog, config: Config, progress: Progress = no_progress
) -> NewItems | None:
    """Measure the quality on held-out items; None without a catalog, or with too few items."""
    if not catalog.features or (fold := splitters.new_items(log, catalog)) is None:
        return None
    asked: dict[str, Recommender] = {
        "sfr": recommenders.sfr,
        "unlinked": _unlinked_rating,
        "recommendations": _recommended_new_items,
        "at_random": _random_new_items,
    }
    results, count = cross_validate([fold], asked, config, progress), len(set(fold.item_ids))
    return NewItems(
        items=count,
        ratings=len(fold.truth),
        rmse=rmse(results.column("sfr"), results.truth),
        unlinked_rmse=rmse(results.column("unlinked"), results.truth),
        ndcg=ranking_quality(results, "recommendations", count).ndcg,
        unlinked_ndcg=ranking_quality(results, "at_random", count).ndcg,
    )


def _unlinked_rating(case: Case) -> Floats:
    """The prediction for an item of which nothing is known."""
    scale = case.model.scale
    return np.full(len(case.items), case.user.sfr.values[-1]).clip(scale.low, scale.high)


def _recommended_new_items(case: Case) -> Indices:
    return rank(case.user.recommender(), Selection(_is_new(case)[:-1], case.length)).items


def _random_new_items(case: Case) -> Indices:
    is_new = _is_new(case)
    scores = np.random.default_rng(case.positions[0]).random(len(is_new))
    return recommenders.highest(case, np.where(is_new, scores, -np.inf))


def _is_new(case: Case) -> Mask:
    return np.arange(case.served.links.size) >= len(case.model.item_ids)


def new_items_section(new: NewItems | None) -> list[Section]:
    if new is None:
        return []
    text = (
        f"{new.items:,} items with {new.ratings:,} ratings are held out whole, and ranked among "
        "themselves."
    )
    table = [
        ["new items", "RMSE", "nDCG@10"],
        ["linked by content", f"{new.rmse:.4f}", f"{new.ndcg:.4f}"],
        ["not linked", f"{new.unlinked_rmse:.4f}", f"{new.unlinked_ndcg:.4f}"],
    ]
    return [Section("Items that nobody has rated", text, table)]
