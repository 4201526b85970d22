"""One person as an answer sees them: their model, and the catalog that they may be shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.config import Method
from app.core.interactions.rows import KINDS, EventKind
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest_in_rows
from app.core.recovery.estimate import Estimate, Observations
from app.core.user import UserModel
from app.service.answers.responses import DECIMALS
from app.service.answers.warnings import NO_RATINGS, of_the_graph, of_unknown_items
from app.service.catalog.filters import FilterWarning, ItemFilter
from app.service.catalog.view import Catalog
from app.service.metrics import SOLVER_SECONDS
from app.store.items import Item
from app.store.preferences import Want


class Rated(NamedTuple):
    """One of the person's ratings."""

    item: Item
    rating: float


class Acted(NamedTuple):
    """One of the person's events."""

    item: Item
    kind: EventKind


@dataclass(frozen=True)
class Person:
    user_id: str | None
    ratings: dict[str, float]
    catalog: Catalog
    user: UserModel
    wished_ids: Sequence[str] = ()
    """The ids in a visitor's preferences. An unknown one gets a warning."""

    @property
    def observations(self) -> Observations:
        return self.user.observations

    @property
    def has_only_events(self) -> bool:
        """Whether there are events, and no rating that a predicted one could rest on."""
        model = self.catalog.model
        has_events = model.event_counts is not None or self.observations.history.has_events
        return has_events and not (self.ratings or model.has_ratings)

    def warnings(self, filters: ItemFilter | None = None) -> list[FilterWarning]:
        found = filters.warnings(self.catalog) if filters else of_the_graph(self.catalog)
        found += of_unknown_items(self.catalog, self.wished_ids)
        # Without a graph, nothing is known of other users' ratings.
        if self.has_only_events and not self.catalog.model.is_empty:
            found.append(NO_RATINGS)
        return found

    def estimate(self, method: Method) -> Estimate:
        with SOLVER_SECONDS.labels(method).time():
            return self.user.estimate(method)

    def interaction(self, position: int) -> Rated | Acted:
        """The rating or event at a position of the history's pairs."""
        pairs = self.observations.pairs
        item, kind = (
            self.catalog.item(pairs.items.item(position)),
            KINDS[pairs.kinds.item(position)],
        )
        return Rated(item, pairs.values.item(position)) if kind == "rating" else Acted(item, kind)

    def preference(self, position: int) -> tuple[Item | None, Want]:
        """The preference at a position of the user's. Its item is None if it may not be named."""
        preferences = self.user.preferences
        assert preferences is not None
        index = preferences.items.item(position)
        item = self.catalog.item(index) if self.catalog.visible[index] else None
        return item, "more" if preferences.are_more[position] else "less"

    def valued(self, estimate: Estimate, indices: Indices) -> Iterator[tuple[Item, float, bool]]:
        """Each item; the person's rating of it, or else the predicted one; and if it is theirs."""
        predicted = estimate.predict(indices).round(DECIMALS).tolist()
        for item, value in zip(map(self.catalog.item, indices.tolist()), predicted, strict=True):
            yield item, self.ratings.get(item.id, value), item.id in self.ratings

    def largest_terms(
        self, items: Indices, terms: Floats, count: int, floor: float = 0.0
    ) -> list[list[int]]:
        """For each row of `terms`, the columns of its largest ones whose `items` are visible."""
        shown = np.multiply(terms, self.catalog.visible[items], order="C")
        found = largest_in_rows(shown, count, max(floor, 0.5 * 10**-DECIMALS)).tolist()
        return [row[: row.index(-1)] if -1 in row else row for row in found]
