"""Reading rows of a user and an item, in batches, with every row accounted for."""

import math
import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain, compress, count

import numpy as np
from numpy.typing import NDArray

from app.clock import on_arrival
from app.core.interactions.columns import Columns, Ids
from app.core.interactions.rows import RATING
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.export import VALUE
from app.files.formats.cells import escaping_of, read_id, read_text
from app.files.formats.rows import Advance, Listed
from app.files.meaning.event_values import ValueReader
from app.files.meaning.guests import Addresses, find_guests
from app.files.meaning.layout import Field, Layout
from app.files.meaning.report import DoubtError, ReadReport
from app.files.meaning.selection import Selector
from app.files.meaning.timestamps import TimestampReader
from app.files.meaning.titles import Titles, TitlesAsIds
from app.files.meaning.unread import unread_columns
from app.files.meaning.walk import Chunk
from app.files.options import PairOptions
from app.text import clean_title, quoted

ROW = np.dtype(
    [("user", np.int32), ("item", np.int32), ("kind", np.int8), ("time", float), ("value", float)]
)
Batch = NDArray[np.void]
"""Of `ROW`, which has the fields of `Interaction`.

Ids are codes in order of first appearance, and a missing time or value is NaN.
"""

FIRST_ROWS = 5
# What a spreadsheet or a data frame makes of a numeric id: 186.0, 9.78E+12.
_FLOAT = re.compile(r"\d+\.0|\d[.,]\d+[eE]\+\d+")
# Cells repeat, so most are read by one lookup. Ids need no such bound: all are kept anyway.
_remembered = lru_cache(maxsize=2**17)


def columns_of(rows: Batch, user_ids: list[str], item_ids: list[str]) -> Columns:
    """Turn rows into columns. Their codes are positions in these lists of ids."""
    users, items = Ids(user_ids, rows["user"]), Ids(item_ids, rows["item"])
    return Columns(users, items, rows["kind"], rows["time"], rows["value"])


class PairFile(ABC):
    """A file whose layout is known. What its batches gather is complete once they have ended."""

    def __init__(
        self, layout: Layout, options: PairOptions, rules: Sequence[Selector], notes: list[str]
    ) -> None:
        self._layout, self._options, self._rules = layout, options, rules
        self._fields: Mapping[Role, Field] = layout.fields
        self._of_guests: list[int] = []
        self._titles, self._addresses = Titles(layout), Addresses(layout)
        self.source, self.report = layout.source, ReadReport.of(layout, notes)
        self.user_codes: dict[str, int] = defaultdict(count().__next__)
        self.item_codes: dict[str, int] = defaultdict(count().__next__)
        self.first_rows = np.empty(0, ROW)

    @abstractmethod
    def batches(self, scale: Scale | None, advance: Advance) -> Iterator[Batch]:
        """The good rows. Raises at the end if the file as a whole cannot be used.

        A rating that is outside the `scale` is a bad row.
        """

    def columns(self, batches: Iterable[Batch]) -> Columns:
        """All of this file's `batches` at once."""
        rows = np.concatenate([np.empty(0, ROW), *batches])
        return columns_of(rows, list(self.user_codes), list(self.item_codes))

    @property
    def titles(self) -> dict[str, str]:
        return self._titles.by_item

    @property
    def is_its_own_catalog(self) -> bool:
        """Whether the file's items need no other file to describe them."""
        return False

    @property
    def _ruled(self) -> set[int]:
        """The columns by which whole orders, or users, are passed over."""
        return {k for rule in self._rules if not rule.is_of_the_line for k in rule.field.columns}

    @property
    def _unread(self) -> list[int]:
        return unread_columns(self._layout, {*self._ruled, *self._of_guests})

    def _batches(
        self, chunks: Iterable[Chunk], convert: Callable[[Chunk], Batch]
    ) -> Iterator[Batch]:
        report, ahead, passed_over = self.report, 0, Counter[Selector]()
        for chunk in chunks:
            report.read += len(chunk)
            for rule in self._rules:
                kept = rule.passing(chunk)
                passed_over[rule] += len(chunk) - len(kept)
                chunk = kept
            for batch in self._sift(chunk, convert):
                times = on_arrival(batch["time"])
                ahead += int(np.count_nonzero(times < batch["time"]))
                batch["time"] = times
                if len(self.first_rows) < FIRST_ROWS:
                    self.first_rows = np.concatenate([self.first_rows, batch])[:FIRST_ROWS]
                yield batch
        for rule, rows in (+passed_over).items():
            report.unrated += rows
            report.notes.append(f"passed over {rows:,} row(s) whose {rule.describe(self._layout)}")
        if ahead:
            report.notes.append(f"{ahead:,} time(s) are in the future, and count as now")

    def _conclude(self, advice: str) -> None:
        """Raises if the file as a whole cannot be used."""
        report, layout = self.report, self._layout
        self.user_codes = self._addresses.respelled(self.user_codes)
        report.check(self._options.skip_bad_rows, advice and f"{advice}. ")
        if advice:
            report.notes.append(advice)
        if self._titles.are_doubtful():
            self.titles.clear()
            report.notes.append(
                f"{quoted(report.columns.pop('title'))} seems to be the review's own, so no titles "
                f"are read; if it is the item's, pass {layout.option(title=layout.column('title'))}"
            )
        if found := next(filter(_FLOAT.fullmatch, chain(self.user_codes, self.item_codes)), None):
            report.notes.append(f"ids are text, so {found!r} is kept as written; was it meant so?")

    def _sift(self, chunk: Chunk, convert: Callable[[Chunk], Batch]) -> Iterator[Batch]:
        """Columns convert quickly as a whole; a chunk that fails is halved to find the bad rows."""
        try:
            batch = convert(chunk)
        except DoubtError as error:
            raise InvalidInputError(str(error)) from None
        except InvalidInputError as error:
            if len(chunk) == 1:
                self.report.reject(chunk.numbers[0], error)
                return
        else:
            self.report.unrated += len(chunk) - len(batch)
            yield batch
            return
        for half in chunk.halves():
            yield from self._sift(half, convert)

    def _converter(
        self, role: Role, read: Callable[[str], float], exported: list[str]
    ) -> Callable[[Chunk], Batch]:
        """Make the function that turns a chunk into rows.

        `read` gives a cell's rating or the code of its kind, or NaN for a row to pass over.
        """
        layout, notes, only_user = self._layout, self.report.notes, self._options.user
        fields = self._fields
        escaping = escaping_of(
            layout.table, layout.header and [x for x in layout.header if x != VALUE], exported
        )
        read_role = _remembered(read)
        read_value = _remembered(ValueReader(layout))
        is_export = layout.is_export(exported)

        @cache
        def read_user(cell: str) -> int:
            user_id = read_id(cell, "a user id", escaping)
            return self.user_codes[user_id if is_export else self._addresses.key(user_id)]

        @cache
        def read_item(cell: str) -> int:
            return self.item_codes[read_id(cell, "an item id", escaping)]

        read_title = _remembered(lambda cell: clean_title(read_text(cell, "none")))
        timed = "timestamp" in fields
        read_time = TimestampReader(layout, self._options.date_order, notes) if timed else None
        guests = find_guests(layout, notes) if fields is layout.fields else None
        self._of_guests = [guests.email] if guests else []
        titles_as_ids = TitlesAsIds.find(layout, notes) if fields is layout.fields else None

        def convert(chunk: Chunk) -> Batch:
            def cells(role: Role) -> list[str]:
                return chunk.cells_of(fields[role])

            given = cells(role) if role in fields else [""] * len(chunk)
            numbers = np.fromiter(map(read_role, given), float)
            kept = ~np.isnan(numbers)
            if not kept.all():
                chunk = Chunk.of(compress(chunk, kept), chunk.width)
            batch = np.empty(len(chunk), ROW)
            batch["time"] = read_time(cells("timestamp")) if read_time else math.nan
            if role == "rating":
                batch["kind"], batch["value"] = RATING, numbers[kept]
            else:
                batch["kind"] = numbers[kept]
                batch["value"] = (
                    [*map(read_value, cells("value"))] if "value" in fields else math.nan
                )
            if only_user:
                batch["user"] = self.user_codes[only_user]
            elif guests:
                users = map(guests.user, cells("user"), chunk.column(guests.email))
                batch["user"] = [*map(read_user, users)]
            else:
                batch["user"] = [*map(read_user, cells("user"))]
            titles = [*map(read_title, cells("title"))] if "title" in fields else []
            # Last, so that an item whose only row is bad never gets a code.
            if Listed in {*map(type, items := cells("item"))}:
                raise InvalidInputError("the item is a list, and no id")
            batch["item"] = [*map(read_item, items)]
            for cell, title in zip(items, titles, strict=False):
                if title:
                    self._titles.add(read_id(cell, "an item id", escaping), title)
            if titles_as_ids:
                for _, row in chunk:
                    titles_as_ids.watch(row)
            return batch

        return convert
