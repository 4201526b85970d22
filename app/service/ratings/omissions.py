"""Which of a user's ratings, events and preferences the entries of a `without` name.

Answering for a copy of a user and storing the same changes both ask here, so they cannot disagree.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field
from sqlalchemy import Connection

from app.core.interactions.occasions import day_of
from app.core.interactions.rows import Kind
from app.service.fields import Body, JsonId, Timestamp
from app.store import items, variants

OmittedKind = Literal[Kind, "preference"]


class LeftOut(Body):
    item_id: JsonId
    kind: OmittedKind
    day: Timestamp = Field(
        default=None,
        description="Only what happened on this day in UTC: a date such as 2024-06-01, or any "
        "timestamp on it. By default, every day.",
    )
    with_variants: bool = Field(
        default=True, description="Whether those of the item's variants are left out too."
    )


@dataclass(frozen=True)
class Omissions:
    days: dict[tuple[str, OmittedKind], set[int | None]]
    """For an item and a kind, the days that are left out. None stands for all."""

    @classmethod
    def find(cls, connection: Connection, without: Sequence[LeftOut]) -> "Omissions":
        families = _families(connection, {one.item_id for one in without if one.with_variants})
        days = defaultdict(set)
        for one in without:
            item_ids = [one.item_id]
            if one.with_variants:
                item_ids = families.get(one.item_id, item_ids)
            for item_id in item_ids:
                days[item_id, one.kind].add(None if one.day is None else day_of(one.day))
        return cls(dict(days))

    def cover(self, item_id: str, kind: OmittedKind, timestamp: float | None) -> bool:
        """Report whether a stored rating, event or preference is left out."""
        days = self.days.get((item_id, kind), ())
        return None in days or day_of(timestamp) in days


def _families(connection: Connection, item_ids: set[str]) -> dict[str, list[str]]:
    """For each of the items that has variants, its own id and those of all variants below it."""
    children = items.find(connection, variants.children(connection, item_ids))
    # A deleted product is not found, and the links that it may have left behind do not count.
    parents = items.find(
        connection, {one.variant_of for one in children.values() if one.variant_of}
    )
    return {parent: variants.family(connection, parent) for parent in parents}
