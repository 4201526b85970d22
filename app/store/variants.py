"""Queries on which items are variants of which. A variant's parent may be a variant too."""

from collections.abc import Iterable, Mapping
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


def products_of(parents: Mapping[str, str]) -> dict[str, str]:
    """For each variant, the top of its chain of parents."""

    def top(item_id: str) -> str:
        chain = {item_id}
        while (item_id := parents.get(item_id, item_id)) not in chain:
            chain.add(item_id)
        return item_id

    return {variant: top(variant) for variant in parents}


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
    stored = items.find(connection, links).values()
    # What these were chosen for now counts for another product, which takes a rebuild.
    state.count_changes(connection, sum(x.picked and x.variant_of != links[x.id] for x in stored))
    parents = {one: parent for one, parent in links.items() if parent}
    existing = items.merge(connection, fields)
    items.merge(connection, {parent: {} for parent in parents.values()})
    _check(connection, parents)
    return existing


def _check(connection: Connection, parents: Mapping[str, str]) -> None:
    """Refuse a cycle or too long a chain through these links, which have just been written."""
    known: dict[str, str | None] = dict(parents)
    while wanted := {one for one in known.values() if one and one not in known}:
        found = items.find(connection, wanted)
        known |= {one: found[one].variant_of if one in found else None for one in wanted}
    for item_id in parents:
        chain = [item_id]
        while parent := known[chain[-1]]:
            is_cycle = parent in chain
            chain.append(parent)
            if is_cycle or len(chain) > MAX_DEPTH:
                what = "a cycle" if is_cycle else f"a chain of over {MAX_DEPTH} items"
                raise InvalidInputError(
                    f"variant_of would make {what}: {' is a variant of '.join(map(quoted, chain))}"
                )
