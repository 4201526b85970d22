"""Streaming the stored ratings, events or items, as of one moment."""

from collections.abc import Generator
from itertools import islice

from app.files.export import (
    ATTRIBUTES,
    EVENT_COLUMNS,
    ITEM_COLUMNS,
    RATING_COLUMNS,
    VALUE,
    ExportFormat,
    write_rows,
)
from app.files.options import Kind
from app.service.context import Context
from app.store import events, items, pairs, schema


def export(context: Context, kind: Kind, format: ExportFormat) -> Generator[bytes]:
    """Stream an export. It holds a database connection until it is exhausted or closed."""
    with context.database.begin("snapshot") as connection:
        if kind == "ratings":
            yield from write_rows(RATING_COLUMNS, pairs.stream(connection, schema.ratings), format)
        elif kind == "events":
            names = EVENT_COLUMNS + [VALUE] * events.have_values(connection)
            batches = ([row[: len(names)] for row in batch] for batch in events.stream(connection))
            yield from write_rows(names, batches, format)
        else:
            more = [ATTRIBUTES] * items.have_attributes(connection) + items.details_in_use(
                connection
            )
            names = ITEM_COLUMNS + more
            rows = (
                (one.id, one.title, one.tags, one.hidden, *(_field(one, name) for name in more))
                for one in items.stream(connection)
            )
            yield from write_rows(names, iter(lambda: list(islice(rows, 5000)), []), format)


def _field(item: items.Item, name: str) -> object:
    return dict(item.attributes) if name == ATTRIBUTES else getattr(item, name)
