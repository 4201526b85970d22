"""Predicted ratings and recommendations for one person."""

from app.core.estimate import Recovery
from app.core.ranking import pick_contributions, recommendation_scores
from app.service.answers import PredictionDetail, Predictions, Recommendations
from app.service.context import Context
from app.service.entries import entries_for
from app.service.items import visible_neighbors
from app.service.questions import DetailQuery, ListQuery
from app.service.taste import DECIMALS, Person, Taste
from app.service.wording import explain_pick


def predict(context: Context, person: Person, query: ListQuery) -> Predictions:
    taste = Taste.of(context, person, query.item)
    estimate = taste.estimate(query.method)
    indices = taste.best(estimate.values, query, rated_too=bool(query.item))
    entries = entries_for(taste, estimate, indices, query.explain)
    return Predictions.model_validate(
        taste.heading | {"method": query.method, "predictions": entries}
    )


def predict_one(
    context: Context, person: Person, item_id: str, query: DetailQuery
) -> PredictionDetail:
    taste = Taste.of(context, person, [item_id])
    index, estimate = taste.visible_index(item_id), taste.estimate(query.method)
    terms = len(taste.ratings) if query.explain is None else query.explain
    (entry,) = entries_for(taste, estimate, index, terms)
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
    entries = entries_for(taste, shown, indices, query.explain)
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
