"""Sorting a prediction's terms into the few reasons that can truthfully be given for it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.recovery.estimate import Explanation
from app.service.answers.choose import choose_terms
from app.service.answers.person import Person, Rated, Recovered
from app.service.answers.tags import TagLeanings
from app.store.items import Item

NAMED = 2
"""The most ratings, or tags, that one clause names."""
CROWD_RATINGS = 10
"""Fewer say nothing of what people think of an item."""
_USUAL_RATINGS = 10
_CLOSE_KINSHIP = 0.4

# In standard deviations of the baseline's residuals.
_NOTABLE_DIFFERENCE = 0.15
_NOTABLE_TERM = 0.05
_LARGE_TERM = 0.18
_NOTABLE_CROWD = 0.25

Side = Literal[1, -1]


@dataclass(frozen=True, slots=True)
class Crowd:
    """The item's average rating stands out among all items', or just among the user's."""

    average: float
    among_own: bool


@dataclass(frozen=True, slots=True)
class Neighbors:
    """The user's ratings of items that are linked to this one."""

    ratings: list[Rated]
    surprising: bool = False
    """They pull this way only because more, or less, was expected."""


@dataclass(frozen=True, slots=True)
class BroadTaste:
    """What comes through the taste axes and distant links, and the center or tags that it fits."""

    center: Item | None = None
    tags: list[str] = field(default_factory=list)


Reason = Crowd | Neighbors | BroadTaste | Literal["own rating", "another rating"]


@dataclass(frozen=True, slots=True)
class Reasons:
    has_usual: bool
    """Whether the verdict is against the user's mean rating, or else against everyone's."""
    verdict: Side | None
    sides: dict[Side, list[Reason]]
    """What lifts the prediction and what lowers it, largest first."""


@dataclass(frozen=True, slots=True)
class _Term:
    column: int
    size: float
    kinship: float


@dataclass(frozen=True, slots=True)
class _Side:
    """All that pulls one item's prediction one way. Each amount is positive if it does."""

    sign: Side
    own: float
    """The term of the user's rating of the item itself."""
    kin: list[_Term]
    """The largest terms of its kin in the graph, largest first."""
    largest: float
    """The largest term of any other item."""
    center: Item | None
    """The center that moves it most this way, among its kin."""


class Reasoner:
    """Gives the reasons for one person's predictions by one method."""

    def __init__(self, person: Person, recovered: Recovered) -> None:
        self._person, self._recovered, seen = person, recovered, person.seen
        self._has_usual = len(seen.ratings) >= _USUAL_RATINGS
        self._reference = seen.mean if self._has_usual else seen.baseline.mean
        self._notable = _NOTABLE_TERM * seen.baseline.deviation
        self._large = _LARGE_TERM * seen.baseline.deviation

    def reasons(self, indices: Indices, ratings: Floats, terms: Explanation) -> list[Reasons]:
        person, seen, items = self._person, self._person.seen, self._recovered.estimate.term_items
        nodes, amounts = seen.nodes_of(items), terms.contributions
        is_own = indices[:, None] == items
        kinship = seen.graph.kin(seen.nodes_of(indices), nodes) * seen.rated[nodes]
        own, others = (amounts * is_own).sum(axis=1).tolist(), amounts * ~is_own
        near, centers = others * (kinship > 0), self._centers(indices)

        def sides(sign: Side) -> Iterator[_Side]:
            kin = choose_terms(person, items, sign * near, 2 * NAMED, self._notable)
            largest = (sign * others).max(axis=1, initial=0).tolist()
            for row, columns in enumerate(kin):
                found = [_Term(k, sign * near.item(row, k), kinship.item(row, k)) for k in columns]
                yield _Side(sign, sign * own[row], found, largest[row], centers[row].get(sign))

        rows = zip(indices.tolist(), ratings.tolist(), others, sides(1), sides(-1), strict=True)
        return [self._weigh(*row) for row in rows]

    def _weigh(self, index: int, rating: float, terms: Floats, up: _Side, down: _Side) -> Reasons:
        catalog, difference = self._person.catalog, rating - self._reference
        item, node = catalog.item(index), min(index, self._person.seen.blank)
        verdict: Side | None = None
        if abs(difference) >= _NOTABLE_DIFFERENCE * self._person.seen.baseline.deviation:
            verdict = 1 if difference > 0 else -1
        sides = {
            side.sign: (
                self._in_favor(item, node, terms, side)
                if side.sign == verdict
                else self._against(item, node, terms, side, other.largest if verdict else 0.0)
            )
            for side, other in ((up, down), (down, up))
        }
        return Reasons(self._has_usual, verdict, sides)

    def _in_favor(self, item: Item, node: int, terms: Floats, side: _Side) -> list[Reason]:
        """The two largest reasons, of which the user's ratings of its kin are always one.

        A reader would not follow "because you rated X 2", even where 2 was more than expected of
        X. So only ratings that are themselves on this side are named.
        """
        plain = [
            (term, rated)
            for term, rated in self._nameable(item, side)
            if side.sign * (rated.rating - self._reference) > 0
        ]
        named = [(term, rated) for term, rated in plain if term.size >= plain[0][0].size / 3]
        ratings = [rated for _, rated in named[:NAMED]]
        by_name = sum(term.size for term, _ in named[:NAMED])

        others: list[tuple[float, Reason]] = []
        if side.own >= self._large:
            others.append((side.own, "own rating"))
        if crowd := self._crowd(node, side.sign) or (not named and self._acclaim(node, side.sign)):
            others.append(crowd)
        rest = side.sign * float(terms.sum()) - by_name
        if rest >= (max(self._large, by_name) if named or others else self._notable):
            others.append((rest, self._broad(item, terms, side, ratings)))

        others.sort(key=lambda pair: -pair[0])
        found = [(by_name, Neighbors(ratings)), *others] if named else others
        return [reason for _, reason in sorted(found[:2], key=lambda pair: -pair[0])]

    def _against(
        self, item: Item, node: int, terms: Floats, side: _Side, opposed: float
    ) -> list[Reason]:
        """The one thing that most pulls this way, if it is large beside the `opposed` term."""
        large = min(max(self._large, opposed / 2), 2 * self._large)
        if side.own >= max(large, side.largest):
            return ["own rating"]
        for term, rated in self._nameable(item, side):
            if term.size >= max(large, side.largest / 2):
                if side.sign * (rated.rating - self._reference) > 0:
                    return [Neighbors([rated])]
                estimate = self._recovered.estimate
                expected = estimate.predict(estimate.term_items[[term.column]]).item()
                near_usual = (
                    abs(rated.rating - self._reference) < self._person.seen.baseline.deviation
                )
                if near_usual and side.sign * (rated.rating - expected) > 0:
                    return [Neighbors([rated], surprising=True)]
        if side.sign * terms.sum() >= large:
            return [self._broad(item, terms, side, [])]
        # One that cannot be named tells a reader little, so it has to be larger still.
        if side.largest >= min(max(self._large, opposed), 1.4 * self._large):
            return ["another rating"]
        crowd = self._crowd(node, side.sign)
        return [crowd[1]] if crowd else []

    def _nameable(self, item: Item, side: _Side) -> Iterator[tuple[_Term, Rated]]:
        person, items = self._person, self._recovered.estimate.term_items
        for term in side.kin:
            other = person.catalog.item(items.item(term.column))
            if _plainly_related(item, other, term.kinship):
                yield term, Rated(other, person.ratings[other.id])

    def _crowd(self, node: int, sign: Side) -> tuple[float, Crowd] | None:
        """Popular items are rated higher, so the average rating and the average item's differ."""
        model, average = self._person.catalog.model, self._average(node)
        if average is None:
            return None
        margin = _NOTABLE_CROWD * model.baseline.deviation
        lead = min(sign * (average - other) for other in (model.baseline.mean, model.item_average))
        bias = sign * model.baseline.item_bias.item(node)
        return (bias, Crowd(average, False)) if lead >= margin and bias >= margin / 2 else None

    def _acclaim(self, node: int, sign: Side) -> tuple[float, Crowd] | None:
        """Why an ordinary item is below the usual of someone who rates only the best."""
        average = self._average(node)
        if average is None or not self._has_usual:
            return None
        lead = sign * (average - self._own_average)
        notable = lead >= _NOTABLE_CROWD * self._person.seen.baseline.deviation
        return (lead, Crowd(average, True)) if notable else None

    def _average(self, node: int) -> float | None:
        """The item's average rating, if it says something and bears on the prediction."""
        model = self._person.catalog.model
        averages, known = model.baseline.averages, model.counts.item(node) >= CROWD_RATINGS
        if averages is None or not (known and self._recovered.estimate.follows_crowd):
            return None
        return float(averages.item(node))

    def _broad(self, item: Item, terms: Floats, side: _Side, named: list[Rated]) -> BroadTaste:
        if side.center and all(one.item is not side.center for one in named):
            return BroadTaste(center=side.center)
        if self._recovered.method == "centers" or not item.tags:
            return BroadTaste()
        return BroadTaste(tags=self._tags.behind(item, terms, side.sign))

    def _centers(self, indices: Indices) -> list[dict[Side, Item]]:
        """For each item, the center of either side that moves it most among its kin."""
        found: list[dict[Side, Item]] = [{} for _ in indices]
        interests, catalog = self._recovered.interests, self._person.catalog
        if interests is None:
            return found
        nodes = catalog.nodes(indices)
        kinship = interests.seen.graph.kin(nodes, interests.nodes)
        effects = interests.effects(nodes)
        sizes = np.where(kinship > 0, effects * np.sign(interests.strengths), 0)
        rows, columns = np.nonzero(sizes >= self._notable)
        for k in np.argsort(sizes[rows, columns]).tolist():  # The largest is written last.
            row, column = rows.item(k), columns.item(k)
            item, center = (
                catalog.item(indices.item(row)),
                catalog.item(interests.nodes.item(column)),
            )
            if _plainly_related(item, center, kinship.item(row, column)):
                found[row][1 if effects.item(row, column) > 0 else -1] = center
        return found

    @cached_property
    def _tags(self) -> TagLeanings:
        return TagLeanings(self._person, self._reference)

    @cached_property
    def _own_average(self) -> float:
        """The median of what people give the items that this user rated."""
        seen = self._person.seen
        assert seen.baseline.averages is not None
        return float(np.sort(seen.baseline.averages[seen.nodes])[len(seen.nodes) // 2])


def _plainly_related(item: Item, other: Item, kinship: float) -> bool:
    return kinship >= _CLOSE_KINSHIP or item.is_of_a_kind(other)
