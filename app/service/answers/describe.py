"""Describing chosen items: each one's prediction, and the terms that add up to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.sparse import Rows
from app.core.recovery.estimate import INTERVAL_LEVEL, Estimate
from app.core.recovery.estimate import Explanation as Terms
from app.service.answers.choose import choose_terms
from app.service.answers.person import Person, Recovered
from app.service.answers.reasons import BroadTaste, Neighbors, Reasoner, Reasons
from app.service.answers.responses import (
    DECIMALS,
    ContentLink,
    Contribution,
    Evidence,
    Explanation,
    Interval,
    Lender,
    Prediction,
    Range,
)
from app.service.answers.wording import explain_baseline, explain_prediction, explain_support
from app.service.fields import Named
from app.store.items import Item

_AT_ONCE = 64
_LENDERS_LISTED = 3
_ROUNDING = 0.51 * 10**-DECIMALS


@dataclass(frozen=True, slots=True)
class Valued:
    """An item with the user's rating of it, or else the predicted one."""

    item: Item
    rating: float
    rated: bool


@dataclass(frozen=True, slots=True)
class _Sum:
    baseline: float
    contributions: list[Contribution]
    others: float
    clipping: float


def describe(
    person: Person, recovered: Recovered, indices: Indices, listed: int
) -> list[Prediction]:
    """Each item's prediction, with its `listed` largest terms."""
    reasoner = Reasoner(person, recovered)
    # A few at a time, since each has a term for every one of up to 20,000 ratings.
    parts = (indices[start : start + _AT_ONCE] for start in range(0, len(indices), _AT_ONCE))
    return [
        one for part in parts for one in _predictions(person, recovered, reasoner, part, listed)
    ]


def valued(person: Person, estimate: Estimate, indices: Indices) -> Iterator[Valued]:
    for index, value in zip(indices.tolist(), estimate.predict(indices).tolist(), strict=True):
        item = person.catalog.item(index)
        own = person.ratings.get(item.id)
        yield Valued(item, round(value, DECIMALS) if own is None else own, own is not None)


def _predictions(
    person: Person, recovered: Recovered, reasoner: Reasoner, indices: Indices, listed: int
) -> Iterator[Prediction]:
    estimate = recovered.estimate
    scale, terms = person.seen.scale, estimate.explain(indices)
    numbers = np.array([estimate.predict(indices), *estimate.intervals(indices)])
    numbers = numbers.round(DECIMALS).clip(scale.low, scale.high)
    lenders = estimate.links.lenders(indices)
    for (row, index), (rating, low, high), (least, most), known, reasons, sum_ in zip(
        enumerate(indices.tolist()),
        numbers.T.tolist(),
        np.array(person.seen.neighbor_range(indices)).T.tolist(),
        estimate.uses_graph(indices).tolist(),
        reasoner.reasons(indices, numbers[0], terms),
        _sums(person, recovered, numbers[0], terms, listed),
        strict=True,
    ):
        item = person.catalog.item(index)
        support, link = person.catalog.support(item.id), _content_link(person, lenders, row, item)
        yield Prediction(
            item_id=item.id,
            title=item.title,
            rating=rating,
            user_rating=person.ratings.get(item.id),
            basis="graph" if known else "baseline",
            support=support,
            content_link=link,
            interval=Interval(low=low, high=high, level=INTERVAL_LEVEL),
            neighbor_range=Range(low=least, high=most) if least <= most else None,
            beyond_neighbors=rating < least - _ROUNDING or rating > most + _ROUNDING,
            explanation=_explanation(
                person, reasons if known else None, sum_, explain_support(support, link, known)
            ),
        )


def _sums(
    person: Person, recovered: Recovered, ratings: Floats, terms: Terms, listed: int
) -> Iterator[_Sum]:
    items, amounts = recovered.estimate.term_items, terms.contributions.round(DECIMALS)
    chosen = choose_terms(person, items, np.abs(terms.contributions), listed)
    columns = sorted({column for row in chosen for column in row})
    # A center that is not rated shows the rating that it has in the list of centers.
    whole = recovered.interests.recovery if recovered.interests else recovered.estimate
    named = dict(zip(columns, valued(person, whole, items[columns]), strict=True))
    fixed = (np.array([terms.baseline, terms.clipping]).round(DECIMALS) + 0.0).T.tolist()
    for row, (baseline, clipping) in enumerate(fixed):
        contributions = [
            Contribution(
                item_id=named[column].item.id,
                title=named[column].item.title,
                rating=named[column].rating,
                contribution=amounts.item(row, column),
            )
            for column in chosen[row]
        ]
        # Taken as the remainder, so that the rounded numbers add up just as the exact ones do.
        others = ratings.item(row) - baseline - clipping
        others -= sum(one.contribution for one in contributions)
        yield _Sum(baseline, contributions, round(others, DECIMALS) + 0.0, clipping)


def _content_link(person: Person, links: Rows, row: int, borrower: Item) -> ContentLink | None:
    """A lender with other tags altogether would not convince a reader, and is not named."""
    span = links.span(row)
    nodes, weights = links.columns[span].tolist(), links.values[span].tolist()
    if (share := sum(weights)) < _ROUNDING:
        return None
    lenders = (
        Lender(item_id=item.id, title=item.title, weight=round(weight, DECIMALS))
        for item, weight in zip(map(person.catalog.item, nodes), weights, strict=True)
        if item.visible and item.is_of_a_kind(borrower)
    )
    return ContentLink(weight=round(share, DECIMALS), items=list(islice(lenders, _LENDERS_LISTED)))


def _explanation(person: Person, reasons: Reasons | None, sum_: _Sum, caveat: str) -> Explanation:
    given = [*reasons.sides[1], *reasons.sides[-1]] if reasons else []
    broad = next((one for one in given if isinstance(one, BroadTaste)), BroadTaste())
    named = [rated for one in given if isinstance(one, Neighbors) for rated in one.ratings]
    return Explanation(
        text=(
            explain_prediction(reasons, person.seen.scale)
            if reasons
            else explain_baseline(bool(person.ratings))
        )
        + caveat,
        because=[
            Evidence(item_id=one.item.id, title=one.item.title, rating=one.rating) for one in named
        ],
        center=Named(item_id=broad.center.id, title=broad.center.title) if broad.center else None,
        tags=broad.tags,
        baseline=sum_.baseline,
        others=sum_.others,
        clipping=sum_.clipping,
        contributions=sum_.contributions,
    )
