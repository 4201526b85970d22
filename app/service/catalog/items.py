"""Editing and searching the catalog, and an item's neighbors."""

import numpy as np
from sqlalchemy import Connection

from app.attributes import by_shape, updated_attributes
from app.core.scale import Scale
from app.service.catalog.families import Member, product_of
from app.service.catalog.models import (
    ItemFields,
    ItemPatch,
    Items,
    ItemSearch,
    Neighbor,
    Neighbors,
    StoredItem,
)
from app.service.catalog.view import HIDDEN, IS_VARIANT, Catalog
from app.service.context import Context
from app.service.fields import Page
from app.service.missing import no_such_item
from app.store import items, preferences, state, tallies, users, variants


def put_item(context: Context, item_id: str, fields: ItemFields) -> StoredItem:
    catalog = current_catalog(context)

    def put(connection: Connection, _: Scale) -> StoredItem:
        variants.merge_items(connection, {item_id: fields.model_dump(exclude_unset=True)})
        return _described(catalog, items.find(connection, [item_id])[item_id])

    return context.write([], put)


def patch_item(context: Context, item_id: str, patch: ItemPatch) -> StoredItem:
    catalog = current_catalog(context)

    def merge(connection: Connection, _: Scale) -> StoredItem:
        state.lock_items(connection)  # Before the read, so that two patches cannot lose one.
        if (item := items.find(connection, [item_id]).get(item_id)) is None:
            raise no_such_item(item_id)
        attributes = updated_attributes(item.attributes, patch.attributes)
        fields = patch.model_dump(exclude_unset=True) | {"attributes": attributes}
        variants.merge_items(connection, {item_id: fields})
        return _described(catalog, items.find(connection, [item_id])[item_id])

    return context.write([], merge)


def get_item(context: Context, item_id: str) -> StoredItem:
    catalog = current_catalog(context)
    return _described(catalog, existing_item(catalog, item_id))


def delete_item(context: Context, item_id: str) -> None:
    """Delete an item with its ratings, events and preferences. Its variants stay, on their own."""
    is_in_graph = item_id in current_catalog(context).model.index

    def delete(connection: Connection, _: Scale) -> None:
        state.lock_items(connection)
        if (item := items.find(connection, [item_id]).get(item_id)) is None:
            raise no_such_item(item_id)
        if item.picked or is_in_graph or tallies.untallied_changes(connection):
            # This reads the tables: an index by item would slow every import.
            users.remove(connection, item_id=item_id)
        preferences.remove(connection, item_id=item_id)
        orphans = variants.children(connection, [item_id])
        variants.merge_items(connection, {one: {"variant_of": None} for one in orphans})
        items.delete(connection, item_id)

    context.write("all users", delete)


def search_items(context: Context, query: ItemSearch) -> Items:
    catalog = current_catalog(context)
    found = catalog.search(query.q)
    listed = query.passed(catalog) & (query.include_hidden | ~catalog.column(HIDDEN))
    if query.id:
        found = found[np.isin(found, catalog.indices(query.id))]
    if query.variant_of:
        own = catalog.indices(catalog.families.children.get(query.variant_of, ()))
        found = found[np.isin(found, own)]
    elif not query.include_variants:
        listed &= ~catalog.column(IS_VARIANT)
    if query.series_of:
        (index,) = catalog.indices([product_of(existing_item(catalog, query.series_of))])
        groups, positions = catalog.series.groups, catalog.series.positions
        found = found[(groups[found] == groups[index]) & (groups[index] != 0)]
        found = found[np.argsort(positions[found], kind="stable")]
    found = found[listed[found]]
    chosen = found[query.offset :][: query.limit].tolist()
    page = [_described(catalog, catalog.item(index)) for index in chosen]
    hidden_by_family = [
        stored.item_id
        for stored, index in zip(page, chosen, strict=True)
        if catalog.item(index).hidden and not stored.hidden
    ]
    return Items(
        items=page,
        hidden_by_family=hidden_by_family,
        warnings=query.warnings(catalog),
        **query.echo(len(found)),
    )


def list_neighbors(context: Context, item_id: str, page: Page) -> Neighbors:
    catalog = current_catalog(context)
    neighbors = visible_neighbors(catalog, product_of(existing_item(catalog, item_id)))[
        page.offset :
    ][: page.limit]
    return Neighbors(
        item_id=item_id,
        graph_version=catalog.graph_version,
        neighbors=neighbors,
        ignored_parameters=page.ignored,
    )


def visible_neighbors(catalog: Catalog, item_id: str) -> list[Neighbor]:
    graph = catalog.model.graph
    edges = graph.weights.span(catalog.model.indices([item_id])[0])
    neighbors = []
    for node, weight, count in zip(
        graph.weights.columns[edges].tolist(),
        graph.weights.values[edges].tolist(),
        graph.co_raters[edges].tolist(),
        strict=True,
    ):
        if catalog.visible[node]:
            item, rounded = catalog.item(node), float(f"{weight:.5g}")
            neighbors.append(
                Neighbor(item_id=item.id, title=item.title, weight=rounded, co_raters=count)
            )
    return neighbors


def current_catalog(context: Context) -> Catalog:
    with context.database.connect() as connection:
        return context.live.current(connection)[0]


def existing_item(catalog: Catalog, item_id: str) -> items.Item:
    item = catalog.items.get(item_id)
    if item is None or item.deleted:
        raise no_such_item(item_id)
    return item


def _described(catalog: Catalog, item: items.Item) -> StoredItem:
    """The item as it is stored; but a product without a title has that of its variants."""
    title = item.title
    if isinstance(item, Member):
        item = catalog.as_stored(item.id) or item
    return StoredItem(
        item_id=item.id,
        title=title,
        tags=list(item.tags),
        hidden=item.hidden,
        **by_shape(item.attributes),
        support=catalog.support(item.id),
        audience=catalog.audience(item.id),
        description=item.description,
        series=item.series,
        position=item.position,
        variant_of=item.variant_of,
    )
