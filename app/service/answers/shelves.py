"""Lists for nobody in particular: similar items, and what is rising."""

import numpy as np

from app.core.kernels.arrays import Floats
from app.core.model import Model
from app.core.ranking.scores import LIKING_SLOPE, chance_of_liking
from app.service.answers.choose import Order, choose_page, likeness_of
from app.service.answers.queries import ShelfQuery
from app.service.answers.responses import (
    DECIMALS,
    SimilarItem,
    SimilarItems,
    Trending,
    TrendingItem,
)
from app.service.answers.wording import explain_likeness, explain_trend
from app.service.catalog.items import current_catalog
from app.service.context import Context

# Orders the items that are not rising, after those that are.
_POPULARITY_FLOOR = 1e-4


def similar_items(context: Context, item_id: str, query: ShelfQuery) -> SimilarItems:
    catalog = current_catalog(context)
    _, likeness = likeness_of(catalog, item_id)
    total, entries = likeness.total, []
    for index in choose_page(
        catalog, Order(total.take), query, np.flatnonzero(total <= 0)
    ).tolist():
        item = catalog.item(index)
        parts = {
            name: round(part.item(index), DECIMALS) for name, part in likeness._asdict().items()
        }
        score, reason = round(sum(parts.values()), DECIMALS), explain_likeness(likeness, index)
        entries.append(
            SimilarItem(item_id=item.id, title=item.title, score=score, reason=reason, **parts)
        )
    return SimilarItems(
        item_id=item_id,
        graph_version=catalog.graph_version,
        warnings=query.warnings(catalog),
        similar=entries,
        ignored_parameters=query.ignored,
    )


def trending(context: Context, query: ShelfQuery) -> Trending:
    catalog = current_catalog(context)
    model, entries = catalog.model, []
    scores, rises = _rising(model)
    unchosen = np.flatnonzero(model.audiences[catalog.nodes(np.arange(len(catalog.visible)))] == 0)
    for node in choose_page(catalog, Order(scores.take), query, unchosen).tolist():
        item, rise = catalog.item(node), rises.item(node)
        entries.append(
            TrendingItem(
                item_id=item.id,
                title=item.title,
                score=round(scores.item(node), 2 * DECIMALS),
                rise=round(rise, DECIMALS),
                reason=explain_trend(rise, model.audiences.item(node)),
            )
        )
    return Trending(
        graph_version=catalog.graph_version,
        warnings=query.warnings(catalog),
        trending=entries,
        ignored_parameters=query.ignored,
    )


def _rising(model: Model) -> tuple[Floats, Floats]:
    """Each node's score and its rise. A rush of bad ratings does not make an item a hit."""
    floor, trend = _POPULARITY_FLOOR * model.popularity, model.trend
    if trend is None:
        return floor, np.ones(len(floor))
    liking = chance_of_liking(model.baseline.expected(slice(None)), model.baseline, LIKING_SLOPE)
    rise = trend.rise.astype(np.float64)
    return floor + liking * np.sqrt(trend.shares[-1]) * rise.clip(0), np.exp(rise)
