"""What an import says: beforehand what a file holds and its plan, and afterwards what it did."""

from pathlib import Path

from pydantic import BaseModel, Field

from app.attributes import Scalar
from app.core.interactions.rows import EventKind
from app.core.scale import Scale
from app.errors import Fault, InvalidInputError
from app.files.detect.contents import COMMANDS
from app.files.execute.catalog import CatalogFile
from app.files.execute.pairs import PairFile
from app.files.execute.report import MAX_LISTED
from app.files.options import Kind
from app.files.reading import OPTIONS, contents_of, open_plan
from app.service.context import Context
from app.service.transfers.storing import Stored

_PLAN = "All that was decided about the file, as the options of `sfr import` that say the same."


class FirstRow(BaseModel):
    """A rating, an event or an item as it is stored. What the file does not give is null."""

    user_id: str | None = None
    item_id: str
    rating: float | None = None
    timestamp: float | None = None
    title: str | None = None
    tags: list[str] | None = None
    hidden: bool | None = None
    kind: EventKind | None = None
    attributes: dict[str, Scalar | None] | None = None
    list_attributes: dict[str, list[Scalar]] | None = None
    description: str | None = None
    series: str | None = None
    position: float | None = None
    variant_of: str | None = None
    value: float | None = None


class ImportSummary(BaseModel):
    """`read = stored + replaced + skipped`, and `skipped = unrated + outdated + bad`."""

    dry_run: bool = Field(description="If true, this is what would happen; nothing was stored.")
    format: str = Field(examples=["CSV"])
    source: str | None = Field(
        description="The export that it was recognised as.", examples=["IMDb"]
    )
    encoding: str | None = Field(examples=["utf-8"])
    columns: dict[str, str] = Field(examples=[{"user": "userId", "item": "movieId"}])
    plan: str = Field(description=_PLAN, examples=["--columns user=userId,item=movieId"])
    plan_parameters: dict[str, list[str]] = Field(description="The same, as query parameters.")
    scale: str | None = Field(description="The scale after an import of ratings.", examples=["1:5"])
    notes: list[str] = Field(description="What was assumed or passed over.")
    unread_columns: list[str] = Field(description="The columns that nothing was taken from.")
    first_rows: list[FirstRow] = Field(description="To check the reading by.")
    read: int = Field(description="Rows of data, or the filled cells of a wide matrix.")
    stored: int = Field(description="Pairs that are new, or items that were at most an id.")
    replaced: int = Field(description="Rows for one that was already stored, or in the file.")
    repeats: int = Field(description="Of `replaced`, the events that are kept as earlier times.")
    skipped: int
    unrated: int = Field(description="Rows that are passed over, such as those with no rating.")
    outdated: int = Field(description="Rows with an earlier timestamp than the stored rating.")
    bad: int
    bad_rows: list[Fault] = Field(description=f"The first {MAX_LISTED}.")


class ImportPlan(BaseModel):
    """How a file would be read if no option were given."""

    holds: str | None = Field(
        description="What it seems to hold, in words.", examples=["orders", "a catalog", "people"]
    )
    kind: Kind | None = Field(description="The import that it is planned for; null if none fits.")
    source: str | None = Field(default=None, description="The export that it was recognised as.")
    plan: str | None = Field(default=None, description=_PLAN)
    plan_parameters: dict[str, list[str]] = Field(default={}, description="As query parameters.")
    notes: list[str] = Field(default=[], description="What is assumed, and what is in doubt.")
    refusal: str | None = Field(default=None, description="Why there is no plan yet.")


def plan_of(context: Context, path: Path, kind: Kind | None) -> ImportPlan:
    """Plan a file for the import that suits it, or else for that `kind`. No row is checked."""
    limit, holds = context.settings.max_unpacked_bytes, None
    try:
        holds = contents_of(path, limit)
        kind = kind or (COMMANDS.get(holds) if holds else None)
        if kind is None:
            return ImportPlan(
                holds=holds,
                kind=None,
                refusal="its columns are not those of ratings, events or a catalog",
            )
        with open_plan(path, OPTIONS[kind](), limit) as (_, plan):
            return ImportPlan(
                holds=holds,
                kind=kind,
                source=plan.source,
                plan=plan.command_line,
                plan_parameters=plan.parameters,
                notes=[*plan.notes, *filter(None, [plan.unread_note])],
            )
    except InvalidInputError as refusal:
        return ImportPlan(holds=holds, kind=kind, refusal=str(refusal))


def summary_of(
    file: PairFile | CatalogFile,
    first_rows: list[FirstRow],
    dry_run: bool,
    counts: Stored,
    scale: Scale | None = None,
) -> ImportSummary:
    plan, report, table = file.plan, file.report, file.report.table
    skipped = report.unrated + counts.outdated + report.bad
    return ImportSummary(
        dry_run=dry_run,
        format=f"{plan.source} export, {table.format}" if plan.source else table.format,
        source=plan.source,
        first_rows=first_rows,
        encoding=table.encoding,
        columns=plan.columns,
        plan=plan.command_line,
        plan_parameters=plan.parameters,
        scale=str(scale) if scale else None,
        notes=report.notes,
        unread_columns=list(plan.unread),
        read=report.read,
        stored=counts.new,
        replaced=report.read - counts.new - skipped,
        repeats=counts.repeats,
        skipped=skipped,
        unrated=report.unrated,
        outdated=counts.outdated,
        bad=report.bad,
        bad_rows=report.faults,
    )
