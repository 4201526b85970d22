"""Reading ratings or events by their plan, in batches, with every row accounted for."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import compress, count

import numpy as np
from numpy.typing import NDArray

from app.clock import on_arrival
from app.core.interactions.columns import Columns, Ids
from app.core.interactions.rows import RATING
from app.core.scale import Scale
from app.errors import DoubtError, InvalidInputError
from app.files.column_names import Role
from app.files.execute.ids import IdCodes
from app.files.execute.orders import Orders
from app.files.execute.products import ProductFinder, StoredCatalog
from app.files.execute.report import ReadReport
from app.files.execute.selection import Selection
from app.files.formats.rows import Advance, Listed, Table
from app.files.grid import Chunk
from app.files.layout import Field
from app.files.options import EventOptions, RatingOptions
from app.files.plan import Plan
from app.files.values.events import EventReader
from app.files.values.ratings import RatingReader
from app.files.values.times import TimestampReader
from app.text import quoted

ROW = np.dtype(
    [("user", np.int32), ("item", np.int32), ("kind", np.int8), ("time", float), ("value", float)]
)
Batch = NDArray[np.void]
"""Of `ROW`, which has the fields of `Interaction`.

Ids are codes in order of first appearance, and a missing time or value is NaN.
"""

FIRST_ROWS = 5
_STORED: list[Role] = ["user", "item", "rating", "kind", "timestamp", "value", "title"]
_IDS: list[Role] = ["item", "user"]
_UNPIVOTED: dict[Role, Field] = {"user": Field((0,)), "item": Field((1,)), "rating": Field((2,))}
_Read = Callable[[str], float]
_remembered = lru_cache(maxsize=2**17)


def columns_of(rows: Batch, user_ids: list[str], item_ids: list[str]) -> Columns:
    """Turn rows into columns. Their codes are positions in these lists of ids."""
    users, items = Ids(user_ids, rows["user"]), Ids(item_ids, rows["item"])
    return Columns(users, items, rows["kind"], rows["time"], rows["value"])


@dataclass(frozen=True)
class _Lines:
    """Some rows, as a list of cells for each role."""

    numbers: list[int]
    cells: dict[Role, list[str]]

    def where(self, kept: list[bool]) -> "_Lines":
        cells = {role: [*compress(column, kept)] for role, column in self.cells.items()}
        return _Lines([*compress(self.numbers, kept)], cells)

    def part(self, rows: slice) -> "_Lines":
        return _Lines(self.numbers[rows], {role: x[rows] for role, x in self.cells.items()})


class PairFile:
    """Reads a file of ratings or events by its plan.

    Its ids, titles and report are complete only after the last batch has been read.
    """

    def __init__(
        self, table: Table, plan: Plan[RatingOptions | EventOptions], catalog: StoredCatalog
    ) -> None:
        self.plan, self.report = plan, ReadReport(table, [*plan.notes])
        self.titles: dict[str, str] = {}
        self.first_rows = np.empty(0, ROW)
        self._cells = cells = plan.cell_reader()
        self._codes, self._products = IdCodes(plan, cells), ProductFinder(catalog)
        self._fields = _UNPIVOTED if plan.named_columns else plan.fields
        self._rows_without = Counter[Role]()
        self._blank_roles: set[Role] = set()
        self._read_title = _remembered(cells.title)
        self._read_times = TimestampReader(
            cells.blanks,
            plan.options.date_order,
            has_days=plan.form("timestamp") == "days",
            has_years=plan.form("timestamp") == "years",
        )

    @property
    def user_codes(self) -> dict[str, int]:
        return self._codes.users

    @property
    def item_codes(self) -> dict[str, int]:
        return self._codes.items

    @property
    def is_its_own_catalog(self) -> bool:
        """Whether the file's items need no other file to describe them."""
        return "rating" in self._fields and bool(self.titles)

    def columns(self, batches: Iterable[Batch]) -> Columns:
        """All of this file's `batches` at once."""
        rows = np.concatenate([np.empty(0, ROW), *batches])
        return columns_of(rows, list(self.user_codes), list(self.item_codes))

    def batches(self, scale: Scale | None, advance: Advance) -> Iterator[Batch]:
        """The good rows. Raises at the end if the file as a whole cannot be used.

        A rating that is outside the `scale` is a bad row.
        """
        options, selection = self.plan.options, Selection(self.plan, self.report)
        chunks = selection.grid.chunks(advance)
        if isinstance(options, RatingOptions):
            ratings = RatingReader(options.missing, self._cells.blanks)
            read_rating = _remembered(partial(ratings.read, scale))
            chunks = selection.passing(self._unpivoted(chunks) if options.wide else chunks)
            yield from self._batches(chunks, "rating", read_rating, None)
            self._conclude(ratings.advice(scale), [])
            self._check_that_some_are_rated()
        else:
            events = EventReader(options, self._cells)
            orders = Orders(selection.grid, self.plan, self._cells, selection.columns)
            selection.rules += orders.rules()
            read_value = partial(events.value, is_required=not options.loose_values)
            chunks = selection.passing(orders.filled(chunks))
            yield from self._batches(
                chunks, "kind", _remembered(events.kind), _remembered(read_value)
            )
            self._conclude(events.advice(), [*events.notes(), *orders.notes()])

    def _batches(
        self, chunks: Iterable[Chunk], role: Role, read: _Read, read_value: _Read | None
    ) -> Iterator[Batch]:
        """Convert chunks of rows into batches, and set times in the future to now.

        `read` gives a cell's rating or the code of its kind, or NaN for a row to pass over.
        """
        ahead, convert = 0, partial(self._convert, role, read, read_value)
        for chunk in chunks:
            for batch in self._sift(self._with_ids(self._lines(chunk)), convert):
                times = on_arrival(batch["time"])
                ahead += int(np.count_nonzero(times < batch["time"]))
                batch["time"] = times
                if len(self.first_rows) < FIRST_ROWS:
                    self.first_rows = np.concatenate([self.first_rows, batch])[:FIRST_ROWS]
                yield batch
        if ahead:
            self.report.notes.append(f"{ahead:,} time(s) are in the future, and count as now")

    def _unpivoted(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """A row of user, item and rating for each filled cell of a wide matrix."""
        has_ids, positions = "user" in self.plan.fields, count(1)
        for chunk in chunks:
            rows = (
                (number, [cells[0] if has_ids else str(position), item, cells[column]])
                for (number, cells), position in zip(chunk, positions, strict=False)
                for column, item in self.plan.named_columns.items()
                if cells[column]
            )
            yield Chunk.of(rows, 3)

    def _column(self, role: Role, chunk: Chunk) -> list[str]:
        """A role's cells, which are empty if it has no column."""
        if (field := self._fields.get(role)) is None:
            return [""] * len(chunk)
        if len(field.columns) == 1:
            return chunk.column(field.columns[0])
        return [self._cells.of(field, row) for _, row in chunk]

    def _lines(self, chunk: Chunk) -> _Lines:
        """The cells to store, in which guests and products are known by their ids."""
        cells = {role: self._column(role, chunk) for role in _STORED if role in self._fields}
        if "guest" in self._fields and "user" in cells:
            guests = {*self._cells.blanks, *self.plan.guest_ids}
            addresses = (x.lower() if "@" in x else x for x in self._column("guest", chunk))
            cells["user"] = [
                address if user in guests else user
                for user, address in zip(cells["user"], addresses, strict=True)
            ]
        if "by_name" in self._fields or ("by_sku" in self._fields and self._products.has_clashes):
            skus, names = self._column("by_sku", chunk), self._column("by_name", chunk)
            cells["item"] = [*map(self._product, cells["item"], skus, names)]
        return _Lines([*chunk.numbers], cells)

    def _product(self, cell: str, sku: str, name: str) -> str:
        item_id = "" if cell in self._cells.blanks else cell
        found = self._products.find(item_id, sku, name)
        return cell if found == item_id else found

    def _with_ids(self, lines: _Lines) -> _Lines:
        """Pass over rows whose user or item is a placeholder. A blank may be a bad row instead."""
        blanks = self._cells.blanks
        for role in (one for one in _IDS if one in lines.cells):
            absent = blanks.intersection(lines.cells[role])
            if absent:
                self._blank_roles.add(role)
                self._cells.placeholders_met |= absent
            if absent := absent if self.plan.has_other_rows else absent - {""}:
                kept = [cell not in absent for cell in lines.cells[role]]
                self._rows_without[role] += kept.count(False)
                lines = lines.where(kept)
        return lines

    def _sift(self, lines: _Lines, convert: Callable[[_Lines], Batch]) -> Iterator[Batch]:
        """Convert lines as whole columns, and if that fails, halve them to find the bad ones."""
        rows = len(lines.numbers)
        try:
            batch = convert(lines)
        except DoubtError as error:
            raise InvalidInputError(str(error)) from None
        except InvalidInputError as error:
            if rows == 1:
                self.report.reject(lines.numbers[0], error)
                return
        else:
            self.report.unrated += rows - len(batch)
            yield batch
            return
        for half in (slice(rows // 2), slice(rows // 2, None)):
            yield from self._sift(lines.part(half), convert)

    def _convert(self, role: Role, read: _Read, read_value: _Read | None, lines: _Lines) -> Batch:
        numbers = np.fromiter(map(read, lines.cells.get(role, [""] * len(lines.numbers))), float)
        kept = ~np.isnan(numbers)
        cells = lines.cells if kept.all() else lines.where(kept.tolist()).cells
        batch = np.empty(len(cells["item"]), ROW)
        batch["time"] = self._read_times(cells["timestamp"]) if "timestamp" in cells else math.nan
        if read_value is None:
            batch["kind"], batch["value"] = RATING, numbers[kept]
        else:
            batch["kind"] = numbers[kept]
            batch["value"] = [*map(read_value, cells["value"])] if "value" in cells else math.nan
        titles = [*map(self._read_title, cells.get("title", ()))]
        if Listed in {*map(type, cells["item"])}:
            raise InvalidInputError("the item is a list, and no id")
        if only_user := self.plan.options.user:
            batch["user"] = self.user_codes[only_user]
        else:
            batch["user"] = [*map(self._codes.user, cells["user"])]
        # Last, so that an item whose only row is bad never gets a code.
        batch["item"] = [*map(self._codes.item, cells["item"])]
        for cell, title in dict(compress(zip(cells["item"], titles, strict=False), titles)).items():
            self.titles[self._codes.item_id(cell)] = title or ""
        return batch

    def _conclude(self, advice: str, notes: list[str]) -> None:
        """Finish the report after the last row, and raise if the file as a whole cannot be used."""
        report, plan = self.report, self.plan
        for role, rows in self._rows_without.items():
            report.unrated += rows
            name = quoted(plan.columns.get(role, role))
            report.notes.append(
                f"passed over {rows:,} row(s) whose {name} is blank or a placeholder"
            )
        self._codes.finish()
        report.notes += [*notes, *self._cells.notes()]
        report.notes += self._products.notes(self.item_codes)
        spares = [
            plan.spares[role] for role in _IDS if role in self._blank_roles & plan.spares.keys()
        ]
        advice = "; and ".join(filter(None, [*spares, advice]))
        report.check(plan.options.skip_bad_rows, advice, can_keep_all=bool(spares))
        report.notes += filter(None, [plan.unread_note])

    def _check_that_some_are_rated(self) -> None:
        report, advice = self.report, self.plan.spares.get("rating")
        if advice and report.read and not len(self.first_rows):
            passed = "".join(f"; {x}" for x in report.notes if x.startswith("passed over"))
            raise InvalidInputError(
                f"none of the {report.read:,} rows has a rating in "
                f"{quoted(self.plan.columns['rating'])}{passed}; {advice}"
            )
