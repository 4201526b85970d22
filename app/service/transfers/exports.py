"""Streaming the stored ratings, events or items, as of one moment."""

from collections.abc import Generator
from itertools import islice

from app.files.export import (
    ATTRIBUTES,
    EVENT_COLUMNS,
    ITEM_COLUMNS,
    RATING_COLUMNS,
    ExportFormat,
    write_rows,
)
from app.files.options import Kind
from app.service.context import Context
from app.store import items, pairs, schema


def export(context: Context, kind: Kind, format: ExportFormat) -> Generator[bytes]:
    """Stream an export. It holds a database connection until it is exhausted or closed."""
    with context.database.begin("snapshot") as connection:
        if kind == "ratings":
            yield from write_rows(RATING_COLUMNS, pairs.stream(connection, schema.ratings), format)
        elif kind == "events":
            yield from write_rows(EVENT_COLUMNS, pairs.stream(connection, schema.events), format)
        else:
            names = ITEM_COLUMNS + [ATTRIBUTES] * items.have_attributes(connection)
            rows = (
                (one.id, one.title, one.tags, one.hidden, dict(one.attributes))[: len(names)]
                for one in items.stream(connection)
            )
            yield from write_rows(names, iter(lambda: list(islice(rows, 5000)), []), format)
