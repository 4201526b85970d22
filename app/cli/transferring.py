"""`sfr import`, `sfr backup` and `sfr scale`."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, get_args

import click

from app.cli import options
from app.cli.output import check_folder, drafting, progress_bar
from app.core.kernels.runner import Progress
from app.core.scale import Scale
from app.files.options import EventOptions, ItemOptions, RatingOptions, RecordKind
from app.service.context import open_context, open_database
from app.service.ratings.models import RatingScale
from app.service.ratings.scale import change_scale, current_scale
from app.service.transfers import imports
from app.service.transfers.summaries import FirstRow, ImportSummary
from app.settings import load_settings
from app.store.backup import check_backup, copy_into

_dry_run = click.option("--dry-run", is_flag=True, help="Report what would happen; store nothing.")


@click.group("import")
def import_() -> None:
    """Load a file, all of it or nothing."""


@import_.command("ratings")
@click.argument("file", type=options.INPUT_FILE)
@options.fields_of(RatingOptions)
@_dry_run
@options.as_json
@options.database_url
def import_ratings(file: Path, dry_run: bool, as_json: bool, **given: Any) -> None:
    """Load ratings from CSV or other text, JSON, Parquet or xlsx, packed or not."""
    read = RatingOptions(**given)
    with open_context(load_settings()) as context, _import_progress() as progress:
        summary = imports.import_interactions(
            context, file, read, dry_run=dry_run, progress=progress
        )
    click.echo(summary.model_dump_json(indent=2) if as_json else _in_words(summary))


@import_.command("events")
@click.argument("file", type=options.INPUT_FILE)
@options.fields_of(EventOptions)
@_dry_run
@options.as_json
@options.database_url
def import_events(file: Path, dry_run: bool, as_json: bool, **given: Any) -> None:
    """Load views, likes, purchases and dismissals."""
    read = EventOptions(**given)
    with open_context(load_settings()) as context, _import_progress() as progress:
        summary = imports.import_interactions(
            context, file, read, dry_run=dry_run, progress=progress
        )
    click.echo(summary.model_dump_json(indent=2) if as_json else _in_words(summary))


@import_.command("items")
@click.argument("file", type=options.INPUT_FILE)
@options.fields_of(ItemOptions)
@_dry_run
@options.as_json
@options.database_url
def import_items(file: Path, dry_run: bool, as_json: bool, **given: Any) -> None:
    """Load the items' titles, tags and attributes."""
    read = ItemOptions(**given)
    with open_context(load_settings()) as context, _import_progress() as progress:
        summary = imports.import_items(context, file, read, dry_run=dry_run, progress=progress)
    click.echo(summary.model_dump_json(indent=2) if as_json else _in_words(summary))


def _add_records_command(kind: RecordKind) -> None:
    @import_.command(kind, help=f"Load {kind}, in the columns that `sfr export {kind}` writes.")
    @click.argument("file", type=options.INPUT_FILE)
    @_dry_run
    @options.as_json
    @options.database_url
    def import_records(file: Path, dry_run: bool, as_json: bool) -> None:
        from app.service.transfers import records  # It loads the numerics.

        with open_context(load_settings()) as context:
            summary = records.import_records(context, kind, file, dry_run=dry_run)
        text = f"{summary.read:,} read: {summary.stored:,} stored, {summary.replaced:,} replaced"
        if dry_run:
            text += "; a dry run, so nothing was stored"
        click.echo(summary.model_dump_json(indent=2) if as_json else text)
        for warning in summary.warnings:
            click.echo(f"Warning: {warning.message}", err=True)


for _kind in get_args(RecordKind):
    _add_records_command(_kind)


@click.command()
@click.argument("file", type=options.OUTPUT_FILE)
@options.database_url
def backup(file: Path) -> None:
    """Copy a SQLite database as of one moment, while it serves. It is not migrated first."""
    check_folder(file)
    with open_database(load_settings()) as database:
        check_backup(database, file)
        with drafting(file) as draft:
            copy_into(database, draft)
    click.echo(f"{file} is a copy of {database.name}, {file.stat().st_size:,} bytes.")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("new", metavar="[LOW:HIGH]", required=False)
@options.database_url
def scale(new: str | None) -> None:
    """Show the rating scale, or set it."""
    with open_context(load_settings()) as context:
        if new is not None:
            wanted = Scale.parse(new)
            change_scale(context, RatingScale(low=wanted.low, high=wanted.high))
        click.echo(Scale(**current_scale(context).model_dump()))


@contextmanager
def _import_progress() -> Iterator[Progress]:
    """A progress bar that also ignores Ctrl-Z once the import holds a lock that others need."""
    with ExitStack() as stack:
        show = stack.enter_context(progress_bar())
        suspend = getattr(signal, "SIGTSTP", None)

        def progress(stage: str, share: float) -> None:
            if suspend and stage == "storing" and share == 0:
                stack.callback(signal.signal, suspend, signal.signal(suspend, signal.SIG_IGN))
            show(stage, share)

        yield progress


def _in_words(summary: ImportSummary) -> str:
    causes = {
        "not rated" if summary.scale else "passed over": summary.unrated,
        "older than stored": summary.outdated,
        "bad": summary.bad,
    }
    why = ", ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    facts = [
        ("format", summary.format),
        ("encoding", summary.encoding),
        ("columns", ", ".join(f"{role} = {name!r}" for role, name in summary.columns.items())),
        ("plan", summary.plan),
        # For events and items a note names them, with its advice.
        ("not read", summary.scale and ", ".join(map(repr, summary.unread_columns))),
        ("scale", summary.scale),
        *(
            ("first" if k == 0 else "", _row_in_words(row))
            for k, row in enumerate(summary.first_rows)
        ),
        *(("note", note) for note in summary.notes),
        *(("bad", f"{fault.location}: {fault.message}") for fault in summary.bad_rows),
        (
            "rows",
            f"{summary.read:,} read: {summary.stored:,} stored, "
            + f"{summary.repeats:,} kept as repeats, " * bool(summary.repeats)
            + f"{summary.replaced - summary.repeats:,} replaced, {summary.skipped:,} skipped"
            + (f" ({why})" if why else ""),
        ),
        ("dry run", "nothing was stored" if summary.dry_run else None),
    ]
    return "\n".join(f"{label:<10}{text}" for label, text in facts if text)


def _row_in_words(row: FirstRow) -> str:
    fields = {name: value for name, value in row if value not in (None, {})}
    if row.timestamp is not None:
        with suppress(OverflowError):
            moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(row.timestamp))
            fields["timestamp"] = f"{moment:%Y-%m-%d %H:%M:%S}"
    return ", ".join(f"{name.removesuffix('_id')} {value!r}" for name, value in fields.items())


COMMANDS = (import_, backup, scale)
