"""Loading a file into the database, all of it or nothing."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.kernels.runner import Progress, no_progress
from app.core.scale import Scale
from app.errors import Fault, InvalidInputError, UnavailableError
from app.files.meaning.items import read_items
from app.files.meaning.ratings import FIRST_ROWS, RatingFile, open_ratings
from app.files.meaning.report import MAX_LISTED, ReadReport
from app.files.meaning.sorting import sort_ratings
from app.files.options import FileOptions, RatingOptions
from app.service.context import Context
from app.service.ratings.records import check_counts
from app.service.ratings.scale import store_scale
from app.store import bulk, items, ratings, state


class FirstRow(BaseModel):
    """A rating or an item as it is stored. What the file does not give is null."""

    user_id: str | None = None
    item_id: str
    rating: float | None = None
    timestamp: float | None = None
    title: str | None = None
    tags: list[str] | None = None
    hidden: bool | None = None


class ImportSummary(BaseModel):
    """`read = stored + replaced + skipped`, and `skipped = unrated + outdated + bad`."""

    dry_run: bool = Field(description="If true, this is what would happen; nothing was stored.")
    format: str = Field(examples=["CSV"])
    source: str | None = Field(
        description="The export that it was recognised as.", examples=["IMDb"]
    )
    encoding: str | None = Field(examples=["utf-8"])
    columns: dict[str, str] = Field(examples=[{"user": "userId", "item": "movieId"}])
    scale: str | None = Field(description="The scale after an import of ratings.", examples=["1:5"])
    notes: list[str] = Field(description="What was assumed or passed over.")
    first_rows: list[FirstRow] = Field(description="To check the reading by.")
    read: int = Field(description="Rows of data, or the filled cells of a wide matrix.")
    stored: int = Field(description="Pairs, or items, that were not there before.")
    replaced: int = Field(description="Rows for one that was already stored, or in the file.")
    skipped: int
    unrated: int = Field(description="Rows that are no rating, or whose rating means 'not rated'.")
    outdated: int = Field(description="Rows with an earlier timestamp than the stored rating.")
    bad: int
    bad_rows: list[Fault] = Field(description=f"The first {MAX_LISTED}.")


class _DryRunError(Exception):
    """Rolls back an import that was only tried."""


def import_ratings(
    context: Context,
    path: Path,
    options: RatingOptions,
    *,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> ImportSummary:
    progress = _until_shutdown(context, progress)
    with open_ratings(path, options, context.settings.max_unpacked_bytes) as file:
        with context.database.connect() as connection:
            before = state.read(connection).scale
            scale = options.given_scale or _implied_scale(connection, file, before)
        batches = file.batches(scale, partial(progress, "reading"))
        new = outdated = 0
        with sort_ratings(file, batches) as parts, _storing(context, dry_run) as (connection, now):
            if now.scale not in (before, scale):
                raise UnavailableError("the scale was changed while the file was being read")
            for done, columns in enumerate(parts):
                progress("storing", done / len(parts))
                merged = bulk.merge(connection, columns)
                check_counts(context, merged.ratings_per_user)
                new, outdated = new + merged.new, outdated + merged.outdated
            store_scale(connection, now.scale, scale)
            items.ensure(connection, {item: file.titles.get(item) for item in file.item_codes})
    return _summary(file.report, _first_ratings(file), dry_run, new, outdated, scale)


def import_items(
    context: Context,
    path: Path,
    options: FileOptions,
    *,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> ImportSummary:
    """A field that the file does not have keeps its stored value."""
    progress = _until_shutdown(context, progress)
    limit = context.settings.max_unpacked_bytes
    fields, report = read_items(path, options, limit, partial(progress, "reading"))
    with _storing(context, dry_run) as (connection, _):
        progress("storing", 0.0)
        new = len(fields) - items.merge(connection, fields)
    first = [
        FirstRow.model_validate({"item_id": item_id, **given})
        for item_id, given in islice(fields.items(), FIRST_ROWS)
    ]
    return _summary(report, first, dry_run, new)


def _until_shutdown(context: Context, progress: Progress) -> Progress:
    def checked(stage: str, share: float) -> None:
        context.check_open()
        progress(stage, share)

    return checked


@contextmanager
def _storing(context: Context, dry_run: bool) -> Iterator[tuple[Connection, state.State]]:
    """A dry run takes the very same steps, so that its counts and refusals are the real ones."""
    with suppress(_DryRunError), context.writing() as writer:
        yield writer
        if dry_run:
            raise _DryRunError


def _implied_scale(connection: Connection, file: RatingFile, stored: Scale) -> Scale:
    """A site's export says its scale, which must not be mixed up with the database's."""
    export = file.source
    if export is None or export.scale is None:
        return stored
    if export.scale.high == stored.high:
        return Scale(min(export.scale.low, stored.low), stored.high)
    if not ratings.exist(connection):
        return export.scale
    raise InvalidInputError(
        f"{export.name} rates on the scale {export.scale}, but the stored ratings are on {stored}; "
        f"use another database, or pass --scale={min(export.scale.low, stored.low):g}:"
        f"{max(export.scale.high, stored.high):g} to store them together all the same"
    )


def _first_ratings(file: RatingFile) -> list[FirstRow]:
    users, item_ids = list(file.user_codes), list(file.item_codes)
    return [
        FirstRow(
            user_id=users[user],
            item_id=item_ids[item],
            rating=rating,
            timestamp=None if math.isnan(time) else time,
            title=file.titles.get(item_ids[item]),
        )
        for user, item, rating, time in file.first_rows.tolist()
    ]


def _summary(
    report: ReadReport,
    first_rows: list[FirstRow],
    dry_run: bool,
    stored: int,
    outdated: int = 0,
    scale: Scale | None = None,
) -> ImportSummary:
    skipped = report.unrated + outdated + report.bad
    return ImportSummary(
        dry_run=dry_run,
        format=report.format,
        source=report.source,
        first_rows=first_rows,
        encoding=report.table.encoding,
        columns=report.columns,
        scale=str(scale) if scale else None,
        notes=report.notes,
        read=report.read,
        stored=stored,
        replaced=report.read - stored - skipped,
        skipped=skipped,
        unrated=report.unrated,
        outdated=outdated,
        bad=report.bad,
        bad_rows=report.faults,
    )
