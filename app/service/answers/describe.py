"""Describing chosen items: each one's prediction, and the terms that add up to it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.recovery.estimate import INTERVAL_LEVEL, Estimate
from app.core.recovery.estimate import Explanation as Terms
from app.service.answers.choose import choose_ratings
from app.service.answers.person import Person
from app.service.answers.responses import (
    DECIMALS,
    Contribution,
    Explanation,
    Interval,
    Prediction,
    Range,
)
from app.service.answers.wording import explain_ratings
from app.store.items import Item

_AT_ONCE = 64
_ROUNDING = 0.51 * 10**-DECIMALS


@dataclass(frozen=True, slots=True)
class Valued:
    """An item with the user's rating of it, or else the predicted one."""

    item: Item
    rating: float
    rated: bool


def describe(person: Person, estimate: Estimate, indices: Indices, listed: int) -> list[Prediction]:
    """Each item's prediction, with its `listed` largest terms."""
    # A few at a time, since each has a term for every one of up to 20,000 ratings.
    parts = (indices[start : start + _AT_ONCE] for start in range(0, len(indices), _AT_ONCE))
    return [entry for part in parts for entry in _predictions(person, estimate, part, listed)]


def valued(person: Person, estimate: Estimate, indices: Indices) -> Iterator[Valued]:
    for index, value in zip(indices.tolist(), estimate.predict(indices).tolist(), strict=True):
        item = person.catalog.item(index)
        own = person.ratings.get(item.id)
        yield Valued(item, round(value, DECIMALS) if own is None else own, own is not None)


def _predictions(
    person: Person, estimate: Estimate, indices: Indices, listed: int
) -> Iterator[Prediction]:
    scale, terms = person.seen.scale, estimate.explain(indices)
    numbers = np.array([estimate.predict(indices), *estimate.intervals(indices)])
    numbers = numbers.round(DECIMALS).clip(scale.low, scale.high)
    personal = estimate.uses_graph(indices)
    texts = explain_ratings(person, numbers[0], terms, personal)
    for index, (rating, low, high), (least, most), known, explanation in zip(
        indices.tolist(),
        numbers.T.tolist(),
        np.array(person.seen.neighbor_range(indices)).T.tolist(),
        personal.tolist(),
        _explanations(person, numbers[0], terms, listed, texts),
        strict=True,
    ):
        item = person.catalog.item(index)
        yield Prediction(
            item_id=item.id,
            title=item.title,
            rating=rating,
            user_rating=person.ratings.get(item.id),
            basis="graph" if known else "baseline",
            support=person.catalog.support(item.id),
            interval=Interval(low=low, high=high, level=INTERVAL_LEVEL),
            neighbor_range=Range(low=least, high=most) if least <= most else None,
            beyond_neighbors=rating < least - _ROUNDING or rating > most + _ROUNDING,
            explanation=explanation,
        )


def _explanations(
    person: Person, ratings: Floats, terms: Terms, listed: int, texts: list[str]
) -> Iterator[Explanation]:
    amounts = terms.contributions.round(DECIMALS)
    fixed = (np.array([terms.baseline, terms.clipping]).round(DECIMALS) + 0.0).T.tolist()
    for row, positions in enumerate(choose_ratings(person, np.abs(terms.contributions), listed)):
        baseline, clipping = fixed[row]
        contributions = [
            Contribution(
                item_id=one.item.id,
                title=one.item.title,
                rating=one.rating,
                contribution=amounts.item(row, position),
            )
            for position, one in zip(positions, map(person.rated, positions), strict=True)
        ]
        # Taken as the remainder, so that the rounded numbers add up just as the exact ones do.
        others = ratings.item(row) - baseline - clipping
        others -= sum(one.contribution for one in contributions)
        yield Explanation(
            text=texts[row],
            baseline=baseline,
            others=round(others, DECIMALS) + 0.0,
            clipping=clipping,
            contributions=contributions,
        )
