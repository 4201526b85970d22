"""Predicted ratings and recommendations for one person."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.arrays import Floats, Indices
from app.core.estimate import INTERVAL_LEVEL, Estimate, Explanation, Recovery
from app.core.ranking import pick_contributions, recommendation_scores
from app.service.answers import PredictionDetail, Predictions, Recommendations
from app.service.context import Context
from app.service.items import visible_neighbors
from app.service.questions import DetailQuery, ListQuery
from app.service.taste import DECIMALS, Person, Taste
from app.service.wording import explain_pick, explain_ratings

_AT_ONCE = 64
_ROUNDING = 0.51 * 10**-DECIMALS


def predict(context: Context, person: Person, query: ListQuery) -> Predictions:
    taste = Taste.of(context, person, query.item)
    estimate = taste.estimate(query.method)
    indices = taste.best(estimate.values, query, rated_too=bool(query.item))
    entries = _entries(taste, estimate, indices, query.explain)
    return Predictions.model_validate(
        taste.heading | {"method": query.method, "predictions": entries}
    )


def predict_one(
    context: Context, person: Person, item_id: str, query: DetailQuery
) -> PredictionDetail:
    taste = Taste.of(context, person, [item_id])
    index, estimate = taste.visible_index(item_id), taste.estimate(query.method)
    terms = len(taste.ratings) if query.explain is None else query.explain
    (entry,) = _entries(taste, estimate, index, terms)
    edges = visible_neighbors(taste.catalog, item_id)
    values = taste.valued(estimate, taste.catalog.indices(edge.item_id for edge in edges))
    neighbors = [edge.model_dump() | value for edge, value in zip(edges, values, strict=True)]
    return PredictionDetail.model_validate(
        taste.heading | entry | {"method": query.method, "neighbors": neighbors}
    )


def recommend(context: Context, person: Person, query: ListQuery) -> Recommendations:
    """The order always comes from SFR; `query.method` picks the ratings that are shown."""
    taste = Taste.of(context, person, query.item)
    model, sfr = taste.catalog.model, taste.estimate("sfr")
    scores = recommendation_scores(model, sfr)
    indices = taste.best(scores, query)
    nodes = taste.catalog.nodes[indices]
    shown = sfr if query.method == "sfr" else taste.estimate(query.method)
    entries = _entries(taste, shown, indices, query.explain)
    weights = pick_contributions(model, taste.seen, nodes)
    leaders = taste.strongest(weights, max(query.explain, 2))
    for row, (entry, score) in enumerate(zip(entries, scores[nodes].tolist(), strict=True)):
        leading = [
            taste.rated(k) | {"weight": round(weights.item(row, k), DECIMALS)} for k in leaders[row]
        ]
        entry["score"], entry["picked_with"] = round(score, 2 * DECIMALS), leading[: query.explain]
        entry["reason"] = explain_pick(leading, entry["support"])
        if not isinstance(sfr, Recovery) and entry["support"]:
            entry["basis"] = "popular"
    return Recommendations.model_validate(
        taste.heading | {"method": query.method, "recommendations": entries}
    )


def _entries(
    taste: Taste, estimate: Estimate, indices: Indices, terms: int
) -> list[dict[str, Any]]:
    # A few at a time, since each has a term for every one of up to 20,000 ratings.
    parts = (indices[start : start + _AT_ONCE] for start in range(0, len(indices), _AT_ONCE))
    return [entry for part in parts for entry in _describe(taste, estimate, part, terms)]


def _describe(
    taste: Taste, estimate: Estimate, indices: Indices, terms: int
) -> Iterator[dict[str, Any]]:
    scale, parts = taste.seen.scale, estimate.explain(indices)
    numbers = np.array([estimate.predict(indices), *estimate.intervals(indices)])
    numbers = numbers.round(DECIMALS).clip(scale.low, scale.high)
    personal = estimate.uses_graph(indices)
    for index, (rating, low, high), (least, most), known, explanation, text in zip(
        indices.tolist(),
        numbers.T.tolist(),
        np.array(taste.seen.neighbor_range(indices)).T.tolist(),
        personal.tolist(),
        _itemise(taste, numbers[0], parts, terms),
        explain_ratings(taste, numbers[0], parts, personal),
        strict=True,
    ):
        item = taste.catalog.item(index)
        yield {
            "item_id": item.id,
            "title": item.title,
            "rating": rating,
            "user_rating": taste.ratings.get(item.id),
            "basis": "graph" if known else "baseline",
            "support": taste.catalog.support(item.id),
            "interval": {"low": low, "high": high, "level": INTERVAL_LEVEL},
            "neighbor_range": {"low": least, "high": most} if least <= most else None,
            "beyond_neighbors": rating < least - _ROUNDING or rating > most + _ROUNDING,
            "explanation": explanation | {"text": text},
        }


def _itemise(
    taste: Taste, ratings: Floats, parts: Explanation, terms: int
) -> Iterator[dict[str, Any]]:
    amounts = parts.contributions.round(DECIMALS)
    fixed = (np.array([parts.baseline, parts.clipping]).round(DECIMALS) + 0.0).T.tolist()
    for row, positions in enumerate(taste.strongest(np.abs(parts.contributions), terms)):
        (baseline, clipping), listed = fixed[row], [amounts.item(row, k) for k in positions]
        # Taken as the remainder, so that the rounded numbers add up just as the exact ones do.
        others = round(ratings.item(row) - baseline - clipping - sum(listed), DECIMALS) + 0.0
        contributions = [
            taste.rated(k) | {"contribution": amount}
            for k, amount in zip(positions, listed, strict=True)
        ]
        yield {
            "baseline": baseline,
            "contributions": contributions,
            "others": others,
            "clipping": clipping,
        }
