"""The list routes. Each chooses a scorer, has the core rank a page, and explains that page."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from app.core.kernels.arrays import Floats
from app.core.ranking import scorers
from app.core.ranking.pipeline import rank
from app.errors import NotFoundError
from app.service.answers import responses as out
from app.service.answers.explain import predictions, recommendations
from app.service.answers.explain.reasons import reason
from app.service.answers.explain.similar import similarity_reasons
from app.service.answers.explain.wording import in_english
from app.service.answers.person import Who, load_person
from app.service.answers.queries import DetailQuery, ListQuery, ShelfQuery
from app.service.catalog.items import current_catalog, existing_item, visible_neighbors
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.text import quoted

_Listing = TypeVar("_Listing", bound=out.Listing)


def predict(context: Context, who: Who, query: ListQuery) -> out.Predictions:
    person = load_person(context, who, query, query.item)
    estimate, like = person.estimate(query.method), _similarity(person.catalog, query.like)
    scorer = person.user.by_rating(estimate, _total(like), consumed_too=bool(query.item))
    page = rank(scorer, query.selection(person.catalog, person.user.next_parts))
    explainer = predictions.Explainer(person, estimate)
    entries = (
        explainer.basic(page.items)
        if query.view == "basic"
        else explainer.full(page.items, query.explain)
    )
    personal = {"user_id": person.user_id, "method": query.method}
    return _answer(out.Predictions, query, person.catalog, predictions=entries, **personal)


def predict_one(
    context: Context, who: Who, item_id: str, query: DetailQuery
) -> out.PredictionDetail:
    person = load_person(context, who, query, [item_id])
    catalog, estimate = person.catalog, person.estimate(query.method)
    if not catalog.visible[index := catalog.indices([item_id])].all():
        raise NotFoundError(f"the item {quoted(item_id)} is hidden or deleted")
    terms = len(estimate.term_items)
    listed = terms if query.explain is None else min(query.explain, terms)
    (prediction,) = predictions.Explainer(person, estimate).full(index, listed)
    edges = visible_neighbors(catalog, item_id)
    values = person.valued(estimate, catalog.indices(edge.item_id for edge in edges))
    return out.PredictionDetail(
        **vars(prediction),
        ignored_parameters=query.ignored,
        graph_version=catalog.graph_version,
        user_id=person.user_id,
        method=query.method,
        neighbors=[
            out.ValuedNeighbor(**vars(edge), rating=rating, rated=rated)
            for edge, (_, rating, rated) in zip(edges, values, strict=True)
        ],
    )


def recommend(context: Context, who: Who, query: ListQuery) -> out.Recommendations:
    """The order always comes from SFR; `query.method` picks the ratings that are shown."""
    person = load_person(context, who, query, query.item)
    catalog, estimate = person.catalog, person.estimate(query.method)
    like = _similarity(catalog, query.like)
    recommender = person.user.recommender(_total(like))
    page = rank(recommender, query.selection(catalog, person.user.next_parts))
    reasons_of = _reasons_like(catalog, query.like, like) if query.like else None
    explainer = recommendations.Explainer(person, recommender, estimate, reasons_of)
    entries = (
        explainer.basic(page) if query.view == "basic" else explainer.full(page, query.explain)
    )
    personal = {"user_id": person.user_id, "method": query.method}
    return _answer(out.Recommendations, query, catalog, recommendations=entries, **personal)


def similar_items(context: Context, item_id: str, query: ShelfQuery) -> out.SimilarItems:
    catalog = current_catalog(context)
    parts = _similarity(catalog, item_id)
    scores, reasons_of = np.sum([*parts.values()], 0), _reasons_like(catalog, item_id, parts)
    selection = query.selection(catalog, lambda shown: catalog.series.best_parts(scores, shown))
    page, entries = rank(scorers.Precomputed(scores, parts), selection), []
    for row, index in enumerate(page.items.tolist()):
        own = {name: round(part.item(row), out.DECIMALS) for name, part in page.parts.items()}
        item, reasons = catalog.item(index), reasons_of(index)
        score, text = round(page.scores.item(row), out.DECIMALS), in_english(reasons)
        entries.append(
            out.SimilarItem(item.id, item.title, score, reason=text, reasons=reasons, **own)
        )
    return _answer(out.SimilarItems, query, catalog, item_id=item_id, similar=_view(entries, query))


def trending(context: Context, query: ShelfQuery) -> out.Trending:
    catalog = current_catalog(context)
    model, entries = catalog.model, []
    scorer = scorers.trending(model.blend, model.baseline, catalog.nodes())
    page = rank(scorer, query.selection(catalog, catalog.series.next_parts))
    for row, node in enumerate(page.items.tolist()):
        item, rise = catalog.item(node), page.parts[scorers.RISE].item(row)
        score = round(page.scores.item(row), out.SCORE_DECIMALS)
        people = model.audiences.item(node)
        reasons = recommendations.rising(rise) or [reason("popular", people=people)]
        entries.append(
            out.TrendingItem(
                item.id, item.title, score, round(rise, out.DECIMALS), in_english(reasons), reasons
            )
        )
    return _answer(out.Trending, query, catalog, trending=_view(entries, query))


def _similarity(catalog: Catalog, item_id: str | None) -> dict[str, Floats]:
    return catalog.similarity_to(existing_item(catalog, item_id).id) if item_id else {}


def _reasons_like(
    catalog: Catalog, item_id: str, parts: dict[str, Floats]
) -> Callable[[int], list[out.Reason]]:
    other = catalog.indices([item_id]).item()
    return lambda index: similarity_reasons(catalog, index, other, parts)


def _total(parts: dict[str, Floats]) -> Floats | None:
    return np.sum([*parts.values()], axis=0) if parts else None


def _view(entries: list[Any], query: ShelfQuery) -> list[Any]:
    """The entries of a list for nobody in particular, in the view that is asked for."""
    if query.view == "full":
        return entries
    return [out.BasicEntry(one.item_id, one.title, None, one.score, one.reason) for one in entries]


def _answer(kind: type[_Listing], query: ShelfQuery, catalog: Catalog, **own: Any) -> _Listing:
    kind = out.BASIC_VIEWS[kind] if query.view == "basic" else kind
    shared = {"graph_version": catalog.graph_version, "warnings": query.warnings(catalog)}
    return kind(ignored_parameters=query.ignored, **shared, **own)  # type: ignore[arg-type]
