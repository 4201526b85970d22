"""How a file joins the stored catalog, and a note if its item ids are not those of the catalog."""

from collections.abc import Collection, Mapping

from sqlalchemy import Connection

from app.files.execute.products import SKU_PREFIX, Product, StoredCatalog, clashing_skus
from app.service.context import Context
from app.store import items, variants
from app.text import quoted

_FEW = 0.5


def stored_catalog(context: Context) -> StoredCatalog:
    def load() -> dict[str, Product]:
        with context.database.begin("snapshot") as connection:
            products = variants.products(connection)
            return {
                one.id: Product(one.title, products.get(one.id, one.id))
                for one in items.stream(connection)
                if one.added or one.variant_of or one.tags or one.description
            }

    with context.database.connect() as connection:
        clashing = items.ids_starting_with(connection, SKU_PREFIX)
    return StoredCatalog(clashing_skus(clashing), load)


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
