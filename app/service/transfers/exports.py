"""Streaming the stored ratings or items, as of one moment."""

from collections.abc import Generator
from itertools import islice

from app.files.export import ITEM_COLUMNS, RATING_COLUMNS, ExportFormat, write_rows
from app.files.options import Kind
from app.service.context import Context
from app.store import items, ratings


def export(context: Context, kind: Kind, format: ExportFormat) -> Generator[bytes]:
    """Holds a database connection until it is exhausted or closed."""
    with context.database.begin("snapshot") as connection:
        if kind == "ratings":
            yield from write_rows(RATING_COLUMNS, ratings.stream(connection), format)
        else:
            rows = ((one.id, one.title, one.tags, one.hidden) for one in items.stream(connection))
            yield from write_rows(ITEM_COLUMNS, iter(lambda: list(islice(rows, 5000)), []), format)
