"""One person's ratings as they are now, placed on the current graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.core.arrays import Floats, Indices, Mask, largest, largest_in_rows
from app.core.config import Method
from app.core.estimate import Estimate, Observations
from app.errors import NotFoundError
from app.service.catalog import Catalog
from app.service.context import Context
from app.service.metrics import SOLVER_SECONDS
from app.service.questions import ListQuery, Visitor
from app.service.ratings import check_counts, check_scale, no_such_user
from app.store import ratings
from app.text import quoted

Person = str | Visitor
"""A stored user's id, or a visitor's ratings."""

DECIMALS = 4


@dataclass(frozen=True)
class Taste:
    user_id: str | None
    ratings: dict[str, float]
    catalog: Catalog
    seen: Observations

    @classmethod
    def of(cls, context: Context, person: Person, asked: list[str]) -> "Taste":
        """`asked` are item ids that need an index, whether or not anyone has stored them."""
        with context.database.connect() as connection:
            # Ratings first: the catalog, being newer, then has every item that they mention.
            if isinstance(person, str):
                user_id, rated = person, ratings.of_user(connection, person)
                if not rated:
                    raise no_such_user(person)
            else:
                user_id, rated = None, {one.item_id: one.rating for one in person.ratings}
            catalog, scale = context.live.current(connection)
        if isinstance(person, Visitor):
            check_counts(context, {"visitor": len(rated)})
            check_scale([one.rating for one in person.ratings], scale)
            asked = [*asked, *rated]
        catalog = catalog.including(asked)
        seen = catalog.model.observe(catalog.indices(rated), list(rated.values()), scale=scale)
        return cls(user_id, rated, catalog, seen)

    @property
    def heading(self) -> dict[str, Any]:
        return {"user_id": self.user_id, "graph_version": self.catalog.graph_version}

    def estimate(self, method: Method) -> Estimate:
        with SOLVER_SECONDS.labels(method).time():
            return self.catalog.model.estimate(self.seen, method=method)

    def visible_index(self, item_id: str) -> Indices:
        index = self.catalog.indices([item_id])
        if not self.catalog.visible[index[0]]:
            raise NotFoundError(f"the item {quoted(item_id)} is hidden or deleted")
        return index

    def best(self, node_scores: Floats, query: ListQuery, *, rated_too: bool = False) -> Indices:
        """The page of items that the query asks for, by descending score."""
        eligible = self._eligible(query)
        if not rated_too:
            eligible[self.seen.items] = False
        scores = np.full(len(eligible), node_scores[-1])
        scores[: len(node_scores) - 1] = node_scores[:-1]
        scores[~eligible] = -np.inf
        return largest(scores, query.offset + query.size)[query.offset :]

    def named(self, index: int) -> dict[str, Any]:
        item = self.catalog.item(index)
        return {"item_id": item.id, "title": item.title}

    def valued(self, estimate: Estimate, indices: Indices) -> list[dict[str, Any]]:
        """Each item with the user's rating of it, or else the predicted one."""
        entries = []
        for index, value in zip(indices.tolist(), estimate.predict(indices).tolist(), strict=True):
            entry = self.named(index)
            own = self.ratings.get(entry["item_id"])
            rating = round(value, DECIMALS) if own is None else own
            entries.append(entry | {"rating": rating, "rated": own is not None})
        return entries

    def strongest(self, amounts: Floats, count: int, floor: float = 0.0) -> list[list[int]]:
        """For each row of amounts per rating, where the largest are whose items are visible."""
        shown = np.multiply(amounts, self.catalog.visible[self.seen.items], order="C")
        found = largest_in_rows(shown, count, max(floor, 0.5 * 10**-DECIMALS)).tolist()
        return [[position for position in row if position >= 0] for row in found]

    def rated(self, position: int) -> dict[str, Any]:
        """One of the user's ratings, with its item."""
        index, rating = self.seen.items.item(position), self.seen.ratings.item(position)
        return self.named(index) | {"rating": rating}

    def _eligible(self, query: ListQuery) -> Mask:
        catalog = self.catalog
        eligible = catalog.visible.copy()
        if query.item:
            eligible &= np.bincount(catalog.indices(query.item), minlength=len(eligible)) > 0
        if query.min_support:
            eligible &= catalog.model.counts[catalog.nodes] >= query.min_support
        for tag in query.tag:
            eligible &= catalog.tagged(tag)
        eligible[catalog.indices(query.exclude)] = False
        return eligible
