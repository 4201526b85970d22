"""Reading a file of ratings, in batches, with every row accounted for."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import chain, compress, count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from app.clock import on_arrival
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.export import RATING_COLUMNS
from app.files.formats.cells import escaping_of, read_id, read_text
from app.files.formats.detect import open_table
from app.files.formats.rows import Advance, Table
from app.files.meaning.columns import ask_for
from app.files.meaning.guests import find_guests
from app.files.meaning.layout import Field
from app.files.meaning.rating_layout import long_layout
from app.files.meaning.rating_values import RatingReader
from app.files.meaning.report import DoubtError, ReadReport
from app.files.meaning.selection import Rule, row_rules
from app.files.meaning.timestamps import TimestampReader
from app.files.meaning.titles import Titles, TitlesAsIds
from app.files.meaning.walk import Chunk, data_chunks
from app.files.meaning.wide_layout import wide_layout
from app.files.options import RatingOptions
from app.text import clean_title, quoted

ROW = np.dtype([("user", np.int32), ("item", np.int32), ("rating", float), ("time", float)])
Batch = NDArray[np.void]
"""Of `ROW`: ids are codes in order of first appearance, and a missing time is NaN."""

FIRST_ROWS = 5
_UNPIVOTED: dict[Role, Field] = {"user": Field((0,)), "item": Field((1,)), "rating": Field((2,))}
# What a spreadsheet or a data frame makes of a numeric id: 186.0, 9.78E+12.
_FLOAT = re.compile(r"\d+\.0|\d[.,]\d+[eE]\+\d+")
# Ids and ratings repeat, so most cells are read by one lookup.
_remembered = lru_cache(maxsize=2**17)


@contextmanager
def open_ratings(path: Path, options: RatingOptions, max_bytes: int) -> Iterator["RatingFile"]:
    notes: list[str] = []
    with open_table(path, "ratings", options, max_bytes, notes) as table:
        yield RatingFile(table, options, notes)


class RatingFile:
    """A file whose layout is known. What `batches` gathers is complete once it has ended."""

    def __init__(self, table: Table, options: RatingOptions, notes: list[str]) -> None:
        self._options = options
        self.user_codes: dict[str, int] = defaultdict(count().__next__)
        self.item_codes: dict[str, int] = defaultdict(count().__next__)
        self.first_rows = np.empty(0, ROW)
        self._rules: list[Rule] = []
        if options.wide:
            self._values = RatingReader([*options.missing, ""])
            self._layout, self._wide_items = wide_layout(
                table, options, self._values.is_rated, notes
            )
            self.report = ReadReport.of(self._layout, notes)
            items = f"{len(self._wide_items)} columns"
            self.report.columns = {"user": "row number", "items": items} | self.report.columns
        else:
            self._layout = layout = long_layout(table, options, notes)
            self._values = RatingReader(
                [*options.missing, *(layout.source.unrated if layout.source else ())]
            )
            self._rules = row_rules(layout, options.only)
            self.report = ReadReport.of(layout, notes)
        self.source, self._titles = self._layout.source, Titles(self._layout)

    @property
    def titles(self) -> dict[str, str]:
        return self._titles.by_item

    def batches(self, scale: Scale | None, advance: Advance) -> Iterator[Batch]:
        """The good ratings. Raises at the end if the file as a whole cannot be used."""
        report, convert, rows_before = self.report, self._converter(scale), 0
        passed_over: Counter[Rule] = Counter()
        ahead = 0
        for chunk in data_chunks(self._layout, report, advance):
            if self._options.wide:
                chunk, rows_before = self._unpivot(chunk, rows_before), rows_before + len(chunk)
            report.read += len(chunk)
            for rule in self._rules:
                kept = Chunk.of(
                    compress(chunk, map(rule.passes, chunk.column(rule.column))), chunk.width
                )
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
        self._conclude(scale)

    def _conclude(self, scale: Scale | None) -> None:
        report, layout = self.report, self._layout
        advice = self._values.advice(scale)
        report.check(self._options.skip_bad_rows, advice and f"{advice}. ")
        if advice:
            report.notes.append(advice)
        if report.read and not len(self.first_rows) and not self._options.wide:
            self._check_that_none_is_meant()
        if self._titles.are_doubtful():
            self.titles.clear()
            report.notes.append(
                f"{quoted(report.columns.pop('title'))} seems to be the review's own, so no titles "
                f"are read; if it is the item's, pass {layout.option(title=layout.column('title'))}"
            )
        if found := next(filter(_FLOAT.fullmatch, chain(self.user_codes, self.item_codes)), None):
            report.notes.append(f"ids are text, so {found!r} is kept as written; was it meant so?")

    def _check_that_none_is_meant(self) -> None:
        layout, report = self._layout, self.report
        if "rating" not in layout.given:
            column = layout.column("rating")
            reason = f"none of the {report.read:,} rows has a rating in {layout.shown([column])}"
            reason += "".join(
                f"; {note}" for note in report.notes if note.startswith("passed over")
            )
            raise ask_for(
                layout, "rating", reason, f"; or {layout.option(rating=column)} to insist"
            )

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

    def _converter(self, scale: Scale | None) -> Callable[[Chunk], Batch]:
        layout, notes, only_user = self._layout, self.report.notes, self._options.user
        fields = _UNPIVOTED if self._options.wide else layout.fields
        escaping = escaping_of(layout.table, layout.header, RATING_COLUMNS)
        read_rating = _remembered(partial(self._values.read, scale))
        read_user = _remembered(lambda cell: self.user_codes[read_id(cell, "a user id", escaping)])
        read_item = _remembered(lambda cell: self.item_codes[read_id(cell, "an item id", escaping)])
        read_title = _remembered(lambda cell: clean_title(read_text(cell, "none")))
        timed = "timestamp" in fields
        read_time = TimestampReader(layout, self._options.date_order, notes) if timed else None
        guests = None if self._options.wide else find_guests(layout, notes)
        by_title = "item" not in layout.given and fields.get("title") == fields["item"]
        titles_as_ids = TitlesAsIds(layout) if by_title else None

        def convert(chunk: Chunk) -> Batch:
            def cells(role: Role) -> list[str]:
                column, *others = fields[role].columns
                return (
                    [fields[role].of(row) for _, row in chunk] if others else chunk.column(column)
                )

            ratings = np.fromiter(map(read_rating, cells("rating")), float)
            rated = ~np.isnan(ratings)
            if not rated.all():
                chunk = Chunk.of(compress(chunk, rated), chunk.width)
            batch = np.empty(len(chunk), ROW)
            batch["rating"] = ratings[rated]
            batch["time"] = read_time(cells("timestamp")) if read_time else math.nan
            if only_user:
                batch["user"] = self.user_codes[only_user]
            elif guests:
                users = map(guests.user, cells("user"), chunk.column(guests.email))
                batch["user"] = [*map(read_user, users)]
            else:
                batch["user"] = [*map(read_user, cells("user"))]
            titles = [*map(read_title, cells("title"))] if "title" in fields else []
            # Last, so that an item whose only row is bad never gets a code.
            batch["item"] = [*map(read_item, items := cells("item"))]
            for cell, title in zip(items, titles, strict=False):
                if title:
                    self._titles.add(read_id(cell, "an item id", escaping), title)
            if titles_as_ids:
                for _, row in chunk:
                    titles_as_ids.watch(row)
            return batch

        return convert

    def _unpivot(self, chunk: Chunk, rows_before: int) -> Chunk:
        """A row of user, item and rating for each filled cell of a wide matrix."""
        has_ids = "user" in self._layout.fields
        rows = (
            (number, [cells[0] if has_ids else str(position), item, cells[column]])
            for position, (number, cells) in enumerate(chunk, rows_before + 1)
            for column, item in self._wide_items.items()
            if cells[column].strip()
        )
        return Chunk.of(rows, 3)
