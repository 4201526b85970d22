"""Loading a file into the database, all of it or nothing."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path

from sqlalchemy import Connection

from app.abandoning import finish_even_if_abandoned, stop_if_abandoned
from app.attributes import by_shape
from app.core.interactions.rows import KINDS
from app.core.kernels.runner import Progress, no_progress
from app.core.scale import Scale
from app.errors import InvalidInputError, UnavailableError
from app.files.execute.item_fields import Fields
from app.files.execute.pairs import FIRST_ROWS, PairFile
from app.files.execute.sorting import sort_rows
from app.files.options import EventOptions, ItemOptions, RatingOptions
from app.files.reading import open_interactions, read_items
from app.service.context import Context
from app.service.ratings.scale import store_scale
from app.service.transfers import joins
from app.service.transfers.catalog_changes import changes_of
from app.service.transfers.storing import Stored, store_rows
from app.service.transfers.summaries import FirstRow, ImportSummary, summary_of
from app.store import items, ratings, state, variants
from app.store.writers import Scope, Writer


class _DryRunError(Exception):
    """Rolls back an import that was only tried."""


def import_interactions(
    context: Context,
    path: Path,
    options: RatingOptions | EventOptions,
    *,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> ImportSummary:
    """Import ratings or events, as the type of the options says. Ratings may bring a new scale."""
    progress = while_wanted(context, progress, dry_run)
    limit = context.settings.max_unpacked_bytes
    with open_interactions(path, options, limit, joins.stored_catalog(context)) as file:
        with context.database.connect() as connection:
            before, scale = state.read(connection).scale, None
            if isinstance(options, RatingOptions):
                scale = options.given_scale or _implied_scale(connection, file, before)
        # Others may go on writing only if what fits the old scale fits the new one.
        narrows = scale is not None and not (before.low in scale and before.high in scale)
        with (
            sort_rows(file, file.batches(scale, partial(progress, "reading"))) as parts,
            storing(context, dry_run, "everything" if narrows else "import") as (connection, now),
        ):
            if scale and now not in (before, scale):
                raise UnavailableError("the scale was changed while the file was being read")
            stored = store_rows(context, connection, file, parts, progress)
            store_scale(connection, now, scale or now)
    return summary_of(file, _first_rows(file), dry_run, stored, scale)


def import_items(
    context: Context,
    path: Path,
    options: ItemOptions,
    *,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> ImportSummary:
    """Import a catalog. A field or an attribute that the file lacks keeps its stored value."""
    progress = while_wanted(context, progress, dry_run)
    limit = context.settings.max_unpacked_bytes
    advance = partial(progress, "reading")
    file = read_items(path, options, limit, advance, joins.stored_catalog(context))
    fields, report = file.items, file.report
    with storing(context, dry_run) as (connection, _):
        progress("storing", 0.0)
        state.lock_items(connection)  # Already now, since the stored attributes are read first.
        stored = items.find(connection, fields)
        report.notes += joins.of_catalog(connection, len(fields), stored)
        state.count_changes(connection, _retitled(stored, fields))
        variants.merge_items(connection, changes_of(file, stored))
    new = sum(_is_first_described(stored.get(item_id), given) for item_id, given in fields.items())
    new = min(new, report.read - report.unrated - report.bad)  # A row may give a SKU as well.
    first = [
        FirstRow.model_validate(
            {"item_id": item_id, **given}
            | (by_shape(given["attributes"]) if "attributes" in given else {})
        )
        for item_id, given in islice(fields.items(), FIRST_ROWS)
    ]
    return summary_of(file, first, dry_run, Stored(new))


def _is_first_described(stored: items.Item | None, given: Fields) -> bool:
    """Whether an item is new, or was known only by its id, as from events."""
    if stored is None:
        return True
    is_bare = stored == items.Item(stored.id)
    return is_bare and any(any(x.values()) if isinstance(x, dict) else x for x in given.values())


def _retitled(stored: dict[str, items.Item], fields: dict[str, Fields]) -> int:
    """The chosen items that get a new title. They are pending changes: series rest on titles."""
    return sum(x.picked and x.title != fields[x.id].get("title", x.title) for x in stored.values())


def while_wanted(context: Context, progress: Progress, dry_run: bool) -> Progress:
    """Report progress, but first stop if the service is shutting down or a dry run's client left.

    A real import goes on without its client, whom a proxy's timeout may have cut off.
    """
    if not dry_run:
        finish_even_if_abandoned()

    def checked(stage: str, share: float) -> None:
        context.check_open()
        stop_if_abandoned()
        progress(stage, share)

    return checked


@contextmanager
def storing(context: Context, dry_run: bool, scope: Scope = "import") -> Iterator[Writer]:
    """An import's transaction. A dry run takes the same steps and rolls back, so it is exact."""
    with suppress(_DryRunError), context.writing(scope) as writer:
        yield writer
        if dry_run:
            raise _DryRunError


def _implied_scale(connection: Connection, file: PairFile, stored: Scale) -> Scale:
    """Refuse a known site's export whose scale is not the database's, or adopt that scale."""
    export = file.plan
    if export.scale is None:
        return stored
    if export.scale.high == stored.high:
        return Scale(min(export.scale.low, stored.low), stored.high)
    if not ratings.exist(connection):
        return export.scale
    raise InvalidInputError(
        f"{export.source} rates on the scale {export.scale}, but the stored ratings are on "
        f"{stored}; use another database, or pass --scale={min(export.scale.low, stored.low):g}:"
        f"{max(export.scale.high, stored.high):g} to store them together all the same"
    )


def _first_rows(file: PairFile) -> list[FirstRow]:
    users, item_ids = list(file.user_codes), list(file.item_codes)
    rows = []
    for user, item, code, time, value in file.first_rows.tolist():
        row = FirstRow(
            user_id=users[user],
            item_id=item_ids[item],
            timestamp=None if math.isnan(time) else time,
            title=file.titles.get(item_ids[item]),
        )
        kind = KINDS[int(code)]
        if kind == "rating":
            row.rating = value
        else:
            row.kind, row.value = kind, None if math.isnan(value) else value
        rows.append(row)
    return rows
