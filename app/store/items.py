"""Queries on the catalog's items."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import starmap
from types import MappingProxyType
from typing import Any

from sqlalchemy import ColumnElement, Connection, Executable, bindparam, func, select, update

from app.attributes import Attributes, changed_names
from app.store import state
from app.store.database import KeyedQuery, batches, upsert
from app.store.schema import items
from app.text import TAG_SEPARATOR

DETAILS = ("description", "series", "position")
"""The optional fields that a user can give an `Item`. They share the column `details`."""
_IN_DETAILS = (*DETAILS, "added", "unpublished")
_BATCH = 5000
_ALL = select(
    items.c.id,
    items.c.title,
    items.c.tags,
    items.c.hidden,
    items.c.deleted,
    items.c.attributes,
    items.c.picked,
    items.c.details,
    items.c.variant_of,
)
_EXISTING = KeyedQuery(_ALL.where(~items.c.deleted), items.c.id)
_PICK = update(items).where(items.c.id.in_(bindparam("items"))).values(picked=True)
_NONE: Attributes = MappingProxyType({})


@dataclass(frozen=True, slots=True)
class Item:
    id: str
    title: str | None = None
    tags: tuple[str, ...] = ()
    hidden: bool = False
    deleted: bool = False
    attributes: Attributes = field(default_factory=lambda: _NONE)
    picked: bool = field(default=False, compare=False)
    """False only if nobody had rated it or had an event of it when it was read."""
    series: str | None = None
    position: float | None = None
    description: str | None = None
    added: float | None = field(default=None, compare=False)
    """When it was put into the catalog; None if a rating or an event brought it."""
    variant_of: str | None = None
    digest: int | None = field(default=None, compare=False)
    """From `changed_since`, a hash of the stored row without its attributes."""
    unpublished: bool | None = None
    """True if it is hidden only because a shop's export said so, which a later export may undo."""

    @property
    def details(self) -> dict[str, Any]:
        return {name: value for name in _IN_DETAILS if (value := getattr(self, name)) is not None}

    @property
    def visible(self) -> bool:
        return not (self.hidden or self.deleted)

    def with_attributes(self, attributes: Attributes) -> "Item":
        """`replace(self, attributes=…)`, written out since a stock feed calls it for every item."""
        return Item(
            self.id,
            self.title,
            self.tags,
            self.hidden,
            self.deleted,
            attributes,
            self.picked,
            self.series,
            self.position,
            self.description,
            self.added,
            self.variant_of,
            self.digest,
            self.unpublished,
        )

    def shares_a_tag_with(self, other: "Item") -> bool:
        """False only if both items have tags and none in common: a reader would see no link."""
        return not (self.tags and other.tags and {*self.tags}.isdisjoint(other.tags))


def find(connection: Connection, item_ids: Iterable[str]) -> dict[str, Item]:
    """Those of the items that exist, by id."""
    return {row[0]: _item(*row) for row in _EXISTING.rows(connection, item_ids)}


def titles(connection: Connection, item_ids: Iterable[str]) -> dict[str, str | None]:
    return {item_id: item.title for item_id, item in find(connection, item_ids).items()}


def changed_since(
    connection: Connection, revision: int, known: Callable[[str], Item | None] = lambda _: None
) -> Iterator[Item]:
    """The items that changed after a revision, deleted ones included, oldest change first.

    If only its attributes differ from those of the `known` item, a row's texts are neither parsed
    nor kept a second time. The caller holds a transaction.
    """
    query = _ALL.where(items.c.revision > revision).order_by(items.c.revision)
    for batch in batches(connection, query, _BATCH):
        for row in batch:
            item_id, title, tags, hidden, deleted, attributes, _, details, variant_of = row
            digest = hash((title, tags, hidden, deleted, details, variant_of))
            before = known(item_id)
            if before and before.digest == digest and not deleted:
                yield before.with_attributes(_attributes(attributes))
            else:
                yield _item(*row, digest=digest)  # type: ignore[misc]


def stream(connection: Connection) -> Iterator[Item]:
    """All items by id; the caller holds a snapshot."""
    query = _ALL.where(~items.c.deleted).order_by(items.c.id)
    return _read(connection, query.execution_options(yield_per=_BATCH))


def have_attributes(connection: Connection) -> bool:
    query = select(items.c.id).where(items.c.attributes.is_not(None), ~items.c.deleted)
    return connection.scalar(query.limit(1)) is not None


def details_in_use(connection: Connection) -> list[str]:
    """Those of `DETAILS` and `variant_of` that any item has; the caller holds a snapshot."""
    query = select(items.c.details).where(items.c.details.is_not(None), ~items.c.deleted)
    with connection.scalars(query.execution_options(yield_per=_BATCH)) as stored:
        used = {name for details in stored for name in json.loads(details)}
    variants = select(items.c.id).where(items.c.variant_of.is_not(None), ~items.c.deleted)
    has_variants = connection.scalar(variants.limit(1)) is not None
    return [name for name in DETAILS if name in used] + ["variant_of"] * has_variants


def described(connection: Connection) -> tuple[int, str | None]:
    """The number of items that have a title, and the id of one."""
    return _counted(connection, items.c.title.is_not(None))


def undescribed(connection: Connection) -> tuple[int, str | None]:
    """The number of items that only a rating or an event has brought, and the id of one."""
    return _counted(
        connection,
        items.c.picked
        & items.c.details.is_(None)
        & (items.c.tags == "")
        & items.c.variant_of.is_(None),
    )


def _counted(connection: Connection, condition: ColumnElement[bool]) -> tuple[int, str | None]:
    query = select(func.count(), func.min(items.c.id)).where(condition, ~items.c.deleted)
    count, example = connection.execute(query).one()
    return count, example


def ids_starting_with(connection: Connection, prefix: str) -> list[str]:
    after = prefix[:-1] + chr(ord(prefix[-1]) + 1)
    query = select(items.c.id).where(items.c.id >= prefix, items.c.id < after, ~items.c.deleted)
    return list(connection.scalars(query))


def all_titles(connection: Connection) -> dict[str, str]:
    query = select(items.c.id, items.c.title).where(items.c.title.is_not(None), ~items.c.deleted)
    return {
        item_id: title for batch in batches(connection, query, _BATCH) for item_id, title in batch
    }


def merge(connection: Connection, fields: Mapping[str, Mapping[str, Any]]) -> int:
    """Set the given fields of each item id, creating what is missing; count those that existed.

    To set `hidden` without `unpublished` is to hide or show an item by hand.
    """
    state.lock_items(connection)
    existing, now = find(connection, fields), round(time.time(), 3)
    merged = (
        replace(existing.get(item_id) or Item(item_id, added=now), **_by_hand(given))
        for item_id, given in fields.items()
    )
    _save(connection, [item for item in merged if not _is_same(item, existing.get(item.id))])
    return len(existing)


def ensure(connection: Connection, titles: Mapping[str, str | None]) -> dict[str, Item]:
    """Mark items as picked, creating the missing ones and giving the untitled a title."""
    found = find(connection, titles)
    if item_ids := [one for one in titles if not is_ensured(found.get(one), titles[one])]:
        state.lock_items(connection)  # Most writes need no lock.
        latest = find(connection, item_ids)
        changed = [
            replace(latest.get(one) or Item(one), title=titles[one], picked=True)
            for one in item_ids
            if one not in latest or (titles[one] and not latest[one].title)
        ]
        _save(connection, changed)
        mark_picked(connection, [item.id for item in latest.values() if not item.picked])
        found |= latest | {item.id: item for item in changed}
    return found


def is_ensured(item: Item | None, title: str | None) -> bool:
    """Whether `ensure` would leave the item as it is."""
    return item is not None and item.picked and not item.deleted and bool(item.title or not title)


def mark_picked(connection: Connection, item_ids: list[str]) -> None:
    state.lock_items(connection)
    for start in range(0, len(item_ids), _BATCH):
        connection.execute(_PICK, {"items": item_ids[start : start + _BATCH]})


def delete(connection: Connection, item_id: str) -> None:
    state.lock_items(connection)
    _save(connection, [Item(item_id, deleted=True)])


def _by_hand(given: Mapping[str, Any]) -> Mapping[str, Any]:
    return {"unpublished": None, **given} if "hidden" in given else given


def _is_same(item: Item, other: Item | None) -> bool:
    """Whether two items are equal, also in their values' types: to Python, true is 1."""
    if other is None or item != other:
        return False
    return not changed_names(item.attributes, other.attributes)


def _read(connection: Connection, query: Executable) -> Iterator[Item]:
    with connection.execute(query) as rows:
        yield from starmap(_item, rows)


def _item(
    item_id: str,
    title: str | None,
    tags: str,
    hidden: int,
    deleted: int,
    attributes: str | None,
    picked: int,
    details: str | None,
    variant_of: str | None,
    digest: int | None = None,
) -> Item:
    listed = tuple(tags.split(TAG_SEPARATOR)) if tags else ()
    given = _NONE if deleted else _attributes(attributes)
    stored = json.loads(details) if details and not deleted else {}
    # A later release may have stored more, in the middle of an upgrade.
    known = {name: stored[name] for name in _IN_DETAILS if name in stored} if stored else stored
    fields = item_id, title, listed, bool(hidden), bool(deleted), given, bool(picked)
    return Item(*fields, **known, variant_of=None if deleted else variant_of, digest=digest)


@lru_cache(maxsize=256)
def _attributes(stored: str | None) -> Attributes:
    """Parse an item's attributes. Items with the same ones share the result, so never change it."""
    return json.loads(stored) if stored else _NONE


def _save(connection: Connection, changed: list[Item]) -> None:
    if not changed:
        return
    revision = state.next_items_revision(connection)
    for start in range(0, len(changed), _BATCH):
        rows = [
            {
                "id": item.id,
                "title": item.title,
                "tags": TAG_SEPARATOR.join(item.tags),
                "hidden": item.hidden,
                "deleted": item.deleted,
                "picked": item.picked,
                "revision": revision,
                "variant_of": item.variant_of,
                "attributes": json.dumps(dict(item.attributes)) if item.attributes else None,
                "details": json.dumps(details, ensure_ascii=False)
                if (details := item.details)
                else None,
            }
            for item in changed[start : start + _BATCH]
        ]
        upsert(connection, items, rows)
