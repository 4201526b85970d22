"""Queries on which items are variants of which. A variant's parent may be a variant too."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, select

from app.errors import InvalidInputError
from app.store import items, state
from app.store.database import KeyedQuery, batches
from app.store.schema import items as table
from app.text import quoted

MAX_DEPTH = 8

_LINKS = select(table.c.id, table.c.variant_of).where(~table.c.deleted)
_CHILDREN = KeyedQuery(_LINKS, table.c.variant_of)


def products(connection: Connection) -> dict[str, str]:
    """The product of every variant; the caller holds a snapshot."""
    parent = table.alias()
    query = _LINKS.join(parent, parent.c.id == table.c.variant_of).where(~parent.c.deleted)
    return products_of({x: of for batch in batches(connection, query, 5000) for x, of in batch})


def products_among(connection: Connection, item_ids: set[str]) -> dict[str, str]:
    """The product of each of some items. An item that is no variant is its own product."""
    found: dict[str, items.Item] = {}
    wanted = item_ids
    while level := items.find(connection, wanted):
        found |= level
        wanted = {one.variant_of for one in level.values() if one.variant_of} - found.keys()
    parents = {one.id: one.variant_of for one in found.values() if one.variant_of in found}
    return tops(item_ids, parents.get)


def products_of(parents: Mapping[str, str]) -> dict[str, str]:
    """For each variant, the top of its chain of parents."""
    return tops(parents, parents.get)


def tops(item_ids: Iterable[str], parent_of: Callable[[str], str | None]) -> dict[str, str]:
    """The top of each item's chain of parents.

    Each link is followed once, since earlier releases stored chains of any length.
    """
    known: dict[str, str] = {}
    found = {}
    for item_id in item_ids:
        top, chain = item_id, {item_id}
        while top not in known and (parent := parent_of(top)) and parent not in chain:
            top = parent
            chain.add(top)
        found[item_id] = known.get(top, top)
        known |= dict.fromkeys(chain, found[item_id])
    return found


def children(connection: Connection, item_ids: Iterable[str]) -> list[str]:
    return [row[0] for row in _CHILDREN.rows(connection, item_ids)]


def family(connection: Connection, item_id: str) -> list[str]:
    """An item and all variants below it."""
    found, level = [item_id], [item_id]
    while level := children(connection, level):
        found += level
    return found


def merge_items(connection: Connection, fields: Mapping[str, Mapping[str, Any]]) -> int:
    """`items.merge`, which also creates the parents that are named, and refuses a cycle."""
    links = {one: given["variant_of"] for one, given in fields.items() if "variant_of" in given}
    if not links:
        return items.merge(connection, fields)
    state.lock_items(connection)
    stored = items.find(connection, links)
    moved = {
        one: parent
        for one, parent in links.items()
        if one not in stored or stored[one].variant_of != parent
    }
    # What these were chosen for now counts for another product, which takes a rebuild.
    state.count_changes(connection, sum(stored[one].picked for one in moved if one in stored))
    existing = items.merge(connection, fields)
    items.merge(connection, {parent: {} for parent in links.values() if parent})
    _check(connection, {one: parent for one, parent in moved.items() if parent})
    return existing


def _check(connection: Connection, parents: Mapping[str, str]) -> None:
    """Refuse a cycle or too long a chain through these links, which have just been written."""
    below = _links_below(connection, parents)
    known = _with_links_above(connection, {**parents, **below})
    for item_id in [*parents, *below]:
        chain = [item_id]
        while parent := known.get(chain[-1]):
            is_cycle = parent in chain
            chain.append(parent)
            if is_cycle or len(chain) > MAX_DEPTH:
                what = "a cycle" if is_cycle else f"a chain of over {MAX_DEPTH} items"
                raise InvalidInputError(
                    f"variant_of would make {what}: {' is a variant of '.join(map(quoted, chain))}"
                )


def _links_below(connection: Connection, item_ids: Iterable[str]) -> dict[str, str]:
    """The parent of each variant under these items, as far down as a chain may go."""
    links: dict[str, str] = {}
    for _ in range(MAX_DEPTH):
        level = {x: parent for x, parent in _CHILDREN.rows(connection, item_ids) if x not in links}
        links |= level
        item_ids = level
    return links


def _with_links_above(connection: Connection, links: Mapping[str, str]) -> dict[str, str | None]:
    """The links with those of their parents, as far up as a chain may go."""
    known: dict[str, str | None] = dict(links)
    for _ in range(MAX_DEPTH):
        wanted = {one for one in known.values() if one and one not in known}
        found = items.find(connection, wanted)
        known |= {one: found[one].variant_of if one in found else None for one in wanted}
    return known
