"""Noticing that a file's item ids are not those that the database has, as with SKUs and handles."""

from collections.abc import Collection, Mapping

from sqlalchemy import Connection

from app.store import items
from app.text import quoted

_FEW = 0.5


def of_interactions(
    connection: Connection, item_ids: Collection[str], stored: Mapping[str, items.Item]
) -> list[str]:
    """A note if few of the items of a file of ratings or events are in the catalog."""
    matched = sum(bool(one.title or one.added) for one in stored.values())
    if matched >= _FEW * len(item_ids):
        return []
    count, example = items.described(connection)
    if not example or matched >= _FEW * count:
        return []
    own = next(x for x in item_ids if x not in stored or not (stored[x].title or stored[x].added))
    return [
        f"{_some(matched)} of the file's {len(item_ids):,} items are in the catalog: it has ids "
        f"such as {quoted(own)}, and the catalog {quoted(example)}"
    ]


def of_catalog(connection: Connection, size: int, stored: Mapping[str, items.Item]) -> list[str]:
    """A note if few of a catalog's items are among those that only ratings or events have named."""
    if (matched := len(stored)) >= _FEW * size:
        return []
    count, example = items.undescribed(connection)
    if not example or matched >= _FEW * count:
        return []
    return [
        f"{_some(matched)} of the file's items are among the {count:,} that ratings or events "
        f"name, such as {quoted(example)}"
    ]


def _some(count: int) -> str:
    return f"only {count:,}" if count else "none"
