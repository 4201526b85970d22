"""The list routes. Each has the core rank a page, and explains that page."""

from typing import Any, TypeVar

from app.core import lists
from app.core.kernels.arrays import Floats
from app.core.ranking import scorers
from app.core.ranking.batch import Scored
from app.core.ranking.recommender import Recommender
from app.errors import NotFoundError
from app.service.answers import responses as out
from app.service.answers.explain import predictions, recommendations
from app.service.answers.explain.wording import in_english
from app.service.answers.loading import Who, load_person
from app.service.answers.person import Person
from app.service.answers.queries import (
    DetailQuery,
    ListQuery,
    RecommendationQuery,
    RepeatsQuery,
    ShelfQuery,
)
from app.service.answers.seeds import SeedSimilarity
from app.service.answers.selection import selection_of
from app.service.catalog.items import current_catalog, visible_neighbors
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.shelf_counts import count_list
from app.text import quoted

_Listing = TypeVar("_Listing", bound=out.Listing)


def predict(context: Context, who: Who, query: ListQuery) -> out.Predictions:
    person = load_person(context, who, query, query.item)
    estimate, like = person.estimate(query.method), SeedSimilarity.of(person.catalog, query.like)
    selection = selection_of(query, person.catalog, unknown_too=True)
    similarity = like.total if like else None
    page = lists.predictions(person.user, estimate, selection, person.catalog, similarity)
    explainer = predictions.Explainer(person, estimate)
    entries = (
        explainer.basic(page.items)
        if query.view == "basic"
        else explainer.full(page.items, query.explain)
    )
    return _answer(
        out.Predictions, query, person.catalog, predictions=entries, **_of(person, query)
    )


def predict_one(
    context: Context, who: Who, item_id: str, query: DetailQuery
) -> out.PredictionDetail:
    person = load_person(context, who, query, [item_id])
    catalog, estimate = person.catalog, person.estimate(query.method)
    (item_id,) = catalog.products([item_id])
    if not catalog.visible[index := catalog.indices([item_id])].all():
        raise NotFoundError(f"the item {quoted(item_id)} is hidden, deleted or restricted")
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
        warnings=person.warnings(),
        neighbors=[
            out.ValuedNeighbor(**vars(edge), rating=rating, rated=rated)
            for edge, (_, rating, rated) in zip(edges, values, strict=True)
        ],
    )


def recommend(context: Context, who: Who, query: RecommendationQuery) -> out.Recommendations:
    """Answer a request for recommendations.

    The order always comes from SFR; `query.method` picks the ratings that are shown.
    """
    person = load_person(context, who, query)
    catalog, estimate = person.catalog, person.estimate(query.method)
    like = SeedSimilarity.of(catalog, query.like)
    recommender, page = top_list(person, query, like.total if like else None)
    explainer = recommendations.Explainer(
        person, recommender, estimate, like.reasons if like else None
    )
    entries = (
        explainer.basic(page) if query.view == "basic" else explainer.full(page, query.explain)
    )
    return _answer(
        out.Recommendations, query, catalog, recommendations=entries, **_of(person, query)
    )


def top_list(
    person: Person, query: RepeatsQuery, like: Floats | None = None
) -> tuple[Recommender, Scored]:
    """A page of recommendations before it is explained, and the scorer that made it."""
    selection = selection_of(query, person.catalog)
    return lists.recommendations(
        person.user, selection, person.catalog, like, query.repeats, query.repeat_kind
    )


def similar_items(context: Context, item_id: str, query: ShelfQuery) -> out.SimilarItems:
    catalog = current_catalog(context)
    like = SeedSimilarity(catalog, [item_id])
    page = lists.similar(like.total, selection_of(query, catalog), catalog)
    entries = []
    for row, index in enumerate(page.items.tolist()):
        own = {name: round(float(x), out.DECIMALS) for name, x in like.parts_of(index).items()}
        item, reasons = catalog.item(index), like.reasons(index)
        score, text = round(page.scores.item(row), out.DECIMALS), in_english(reasons)
        entries.append(
            out.SimilarItem(item.id, item.title, score, reason=text, reasons=reasons, **own)
        )
    return _answer(
        out.SimilarItems,
        query,
        catalog,
        item_id=item_id,
        similar=_view(entries, query),
        warnings=query.warnings(catalog),
    )


def trending(context: Context, query: ShelfQuery) -> out.Trending:
    catalog = current_catalog(context)
    model, entries = catalog.model, []
    page = lists.trending(model, catalog.nodes(), selection_of(query, catalog), catalog)
    for row, node in enumerate(page.items.tolist()):
        item, rise = catalog.item(node), page.parts[scorers.RISE].item(row)
        score = round(page.scores.item(row), out.SCORE_DECIMALS)
        reasons = recommendations.trending(rise, model.audiences.item(node))
        entries.append(
            out.TrendingItem(
                item.id, item.title, score, round(rise, out.DECIMALS), in_english(reasons), reasons
            )
        )
    return _answer(
        out.Trending,
        query,
        catalog,
        trending=_view(entries, query),
        warnings=query.warnings(catalog),
    )


def _of(person: Person, query: ListQuery) -> dict[str, Any]:
    """Return the fields that every personal list has beside its entries."""
    return {"user_id": person.user_id, "method": query.method, "warnings": person.warnings(query)}


def _view(entries: list[Any], query: ShelfQuery) -> list[Any]:
    """The entries of a list for nobody in particular, in the view that is asked for."""
    if query.view == "full":
        return entries
    return [out.BasicEntry(one.item_id, one.title, None, one.score, one.reason) for one in entries]


def _answer(kind: type[_Listing], query: ShelfQuery, catalog: Catalog, **own: Any) -> _Listing:
    count_list(query.shelf)
    kind = out.BASIC_VIEWS[kind] if query.view == "basic" else kind
    return kind(ignored_parameters=query.ignored, graph_version=catalog.graph_version, **own)
