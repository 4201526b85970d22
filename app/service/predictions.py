"""Predicted ratings and recommendations for one person."""

from typing import Any

import numpy as np

from app.core.arrays import Indices
from app.core.estimate import INTERVAL_LEVEL, Estimate, Explanation
from app.core.ranking import pick_contributions, recommendation_scores
from app.service.answers import PredictionDetail, Predictions, Recommendations
from app.service.context import Context
from app.service.items import visible_neighbors
from app.service.questions import DetailQuery, ListQuery
from app.service.taste import DECIMALS, Person, Taste
from app.service.wording import explain_pick, explain_rating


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
    model = taste.catalog.model
    scores = recommendation_scores(model, taste.estimate("sfr"))
    indices = taste.best(scores, query)
    nodes = taste.catalog.nodes[indices]
    entries = _entries(taste, taste.estimate(query.method), indices, query.explain)
    all_weights = pick_contributions(model, taste.seen, nodes)
    for entry, score, weights in zip(entries, scores[nodes].tolist(), all_weights, strict=True):
        leading = [
            taste.rated(position) | {"weight": round(float(weights[position]), DECIMALS)}
            for position in taste.strongest(weights, max(query.explain, 2))
        ]
        entry["score"], entry["picked_with"] = round(score, 2 * DECIMALS), leading[: query.explain]
        entry["reason"] = explain_pick(leading, entry["support"])
        if taste.recovery is None and entry["support"]:
            entry["basis"] = "popular"
    return Recommendations.model_validate(
        taste.heading | {"method": query.method, "recommendations": entries}
    )


def _entries(
    taste: Taste, estimate: Estimate, indices: Indices, terms: int
) -> list[dict[str, Any]]:
    scale = taste.seen.scale
    numbers = np.round([estimate.predict(indices), *estimate.intervals(indices)], DECIMALS)
    entries = []
    for index, (rating, low, high), (least, most), personal, explanation in zip(
        indices.tolist(),
        np.clip(numbers, scale.low, scale.high).T.tolist(),
        np.transpose(taste.seen.neighbor_range(indices)).tolist(),
        estimate.uses_graph(indices).tolist(),
        estimate.explain(indices),
        strict=True,
    ):
        entry = taste.named(index)
        entry |= {
            "rating": rating,
            "user_rating": taste.ratings.get(entry["item_id"]),
            "basis": "graph" if personal else "baseline",
            "support": taste.catalog.support(entry["item_id"]),
            "interval": {"low": low, "high": high, "level": INTERVAL_LEVEL},
            "neighbor_range": {"low": least, "high": most} if least <= most else None,
            "beyond_neighbors": rating < round(least, DECIMALS) or rating > round(most, DECIMALS),
            "explanation": _itemised(taste, rating, explanation, terms)
            | {"text": explain_rating(taste, rating, explanation, personal)},
        }
        entries.append(entry)
    return entries


def _itemised(taste: Taste, rating: float, explanation: Explanation, terms: int) -> dict[str, Any]:
    amounts = explanation.contributions
    listed = [
        taste.rated(position) | {"contribution": round(float(amounts[position]), DECIMALS)}
        for position in taste.strongest(np.abs(amounts), terms)
    ]
    baseline, clipping = (
        round(explanation.baseline, DECIMALS),
        round(explanation.clipping, DECIMALS),
    )
    # Taken as the remainder, so that the rounded numbers add up just as the exact ones do.
    others = rating - baseline - clipping - sum(term["contribution"] for term in listed)
    return {
        "baseline": baseline,
        "contributions": listed,
        "others": round(others, DECIMALS) + 0.0,
        "clipping": clipping + 0.0,
    }
