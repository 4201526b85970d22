"""The list routes. Each chooses a scorer, has the core rank a page, and explains that page."""

from typing import Any, TypeVar

from app.core.ranking import scorers
from app.core.ranking.pipeline import rank
from app.errors import NotFoundError
from app.service.answers import responses as out
from app.service.answers.explain import predictions, recommendations
from app.service.answers.explain.reasons import reason
from app.service.answers.explain.wording import in_english
from app.service.answers.person import Person, Who, load_person
from app.service.answers.queries import DetailQuery, ListQuery, RecommendationQuery, ShelfQuery
from app.service.answers.seeds import SeedSimilarity
from app.service.catalog.items import current_catalog, visible_neighbors
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.shelves import count_list
from app.text import quoted

_Listing = TypeVar("_Listing", bound=out.Listing)


def predict(context: Context, who: Who, query: ListQuery) -> out.Predictions:
    person = load_person(context, who, query, query.item)
    estimate, like = person.estimate(query.method), SeedSimilarity.of(person.catalog, query.like)
    scorer = person.user.by_rating(
        estimate, like.total if like else None, consumed_too=bool(query.item)
    )
    page = rank(scorer, query.selection(person.catalog, person.user.next_parts))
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
        warnings=person.warnings(),
        neighbors=[
            out.ValuedNeighbor(**vars(edge), rating=rating, rated=rated)
            for edge, (_, rating, rated) in zip(edges, values, strict=True)
        ],
    )


def recommend(context: Context, who: Who, query: RecommendationQuery) -> out.Recommendations:
    """The order always comes from SFR; `query.method` picks the ratings that are shown."""
    person = load_person(context, who, query)
    catalog, estimate = person.catalog, person.estimate(query.method)
    like = SeedSimilarity.of(catalog, query.like)
    recommender = person.user.recommender(
        like.total if like else None, repeats=query.repeats != "exclude"
    )
    page = rank(recommender, query.selection_for(catalog, person.user, recommender.feedback))
    explainer = recommendations.Explainer(
        person, recommender, estimate, like.reasons if like else None
    )
    entries = (
        explainer.basic(page) if query.view == "basic" else explainer.full(page, query.explain)
    )
    return _answer(
        out.Recommendations, query, catalog, recommendations=entries, **_of(person, query)
    )


def similar_items(context: Context, item_id: str, query: ShelfQuery) -> out.SimilarItems:
    catalog = current_catalog(context)
    like = SeedSimilarity(catalog, [item_id])
    scores, reasons_of = like.total, like.reasons
    selection = query.selection(catalog, lambda shown: catalog.series.best_parts(scores, shown))
    page, entries = rank(scorers.Precomputed(scores, like.parts), selection), []
    for row, index in enumerate(page.items.tolist()):
        own = {name: round(part.item(row), out.DECIMALS) for name, part in page.parts.items()}
        item, reasons = catalog.item(index), reasons_of(index)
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
    return _answer(
        out.Trending,
        query,
        catalog,
        trending=_view(entries, query),
        warnings=query.warnings(catalog),
    )


def _of(person: Person, query: ListQuery) -> dict[str, Any]:
    """The fields of a list for one person."""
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
