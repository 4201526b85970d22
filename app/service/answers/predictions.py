"""One person's predicted ratings."""

import numpy as np

from app.service.answers.choose import Order, choose_one, choose_page, likeness_of
from app.service.answers.describe import describe, valued
from app.service.answers.person import Who, load_person, recover
from app.service.answers.queries import DetailQuery, ListQuery
from app.service.answers.responses import PredictionDetail, Predictions, ValuedNeighbor
from app.service.catalog.items import visible_neighbors
from app.service.context import Context

# An item counts as like another from this share of the closest one's likeness.
_ALIKE_SHARE = 0.33
# In standard deviations of the baseline's residuals.
_NOTABLE_GAP = 0.25


def predict(context: Context, who: Who, query: ListQuery) -> Predictions:
    person = load_person(context, who, query, query.item)
    recovered = recover(person, query.method)
    estimate, left_out = recovered.estimate, person.seen.spent[: 0 if query.item else None]
    candidates = None if query.item or query.like else person.catalog.model.candidates(estimate)
    if query.like:
        alike = likeness_of(person.catalog, query.like)[1].total
        left_out = np.append(left_out, np.flatnonzero(alike <= _ALIKE_SHARE * alike.max()))
    order = Order(estimate.values_of, candidates, _NOTABLE_GAP * person.seen.baseline.deviation)
    chosen = choose_page(person.catalog, order, query, left_out)
    entries = describe(person, recovered, chosen, query.explain)
    return Predictions(
        **person.echo(query),
        method=query.method,
        warnings=query.warnings(person.catalog),
        predictions=entries,
    )


def predict_one(context: Context, who: Who, item_id: str, query: DetailQuery) -> PredictionDetail:
    person = load_person(context, who, query, [item_id])
    recovered = recover(person, query.method)
    chosen = choose_one(person, item_id)
    terms = len(recovered.estimate.term_items)
    listed = terms if query.explain is None else min(query.explain, terms)
    (prediction,) = describe(person, recovered, chosen, listed)
    edges = visible_neighbors(person.catalog, item_id)
    indices = person.catalog.indices(edge.item_id for edge in edges)
    values = valued(person, recovered.estimate, indices)
    return PredictionDetail(
        **vars(prediction),
        **person.echo(query),
        method=query.method,
        neighbors=[
            ValuedNeighbor(**vars(edge), rating=value.rating, rated=value.rated)
            for edge, value in zip(edges, values, strict=True)
        ],
    )
