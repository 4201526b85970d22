"""One person's predicted ratings."""

from app.service.answers.choose import choose_one, choose_page
from app.service.answers.describe import describe, valued
from app.service.answers.person import Who, load_person, recover
from app.service.answers.queries import DetailQuery, ListQuery
from app.service.answers.responses import PredictionDetail, Predictions, ValuedNeighbor
from app.service.catalog.items import visible_neighbors
from app.service.context import Context


def predict(context: Context, who: Who, query: ListQuery) -> Predictions:
    person = load_person(context, who, query.item)
    recovered = recover(person, query.method)
    chosen = choose_page(person, recovered.estimate.everything, query, rated_too=bool(query.item))
    return Predictions(
        user_id=person.user_id,
        graph_version=person.catalog.graph_version,
        method=query.method,
        predictions=describe(person, recovered, chosen, query.explain),
    )


def predict_one(context: Context, who: Who, item_id: str, query: DetailQuery) -> PredictionDetail:
    person = load_person(context, who, [item_id])
    recovered = recover(person, query.method)
    chosen = choose_one(person, item_id)
    listed = len(recovered.estimate.term_items) if query.explain is None else query.explain
    (prediction,) = describe(person, recovered, chosen, listed)
    edges = visible_neighbors(person.catalog, item_id)
    indices = person.catalog.indices(edge.item_id for edge in edges)
    values = valued(person, recovered.estimate, indices)
    return PredictionDetail(
        **vars(prediction),
        user_id=person.user_id,
        graph_version=person.catalog.graph_version,
        method=query.method,
        neighbors=[
            ValuedNeighbor(**vars(edge), rating=value.rating, rated=value.rated)
            for edge, value in zip(edges, values, strict=True)
        ],
    )
