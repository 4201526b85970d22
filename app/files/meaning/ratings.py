"""Reading a file of ratings, in batches, with every row accounted for."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import chain, compress, count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from app.core.scale import Scale
from app.errors import InvalidInputError
from app.files.export import RATING_COLUMNS
from app.files.formats.cells import escaping_of, read_id
from app.files.formats.detect import open_table
from app.files.formats.rows import Advance, Table
from app.files.meaning.rating_layout import long_layout, wide_layout
from app.files.meaning.rating_values import RatingReader
from app.files.meaning.report import ReadReport
from app.files.meaning.sources import recognise
from app.files.meaning.timestamps import AmbiguousDatesError, TimestampReader
from app.files.meaning.walk import Chunk, data_chunks
from app.files.options import RatingOptions
from app.text import clean_title

ROW = np.dtype([("user", np.int32), ("item", np.int32), ("rating", float), ("time", float)])
Batch = NDArray[np.void]
"""Of `ROW`: ids are codes in order of first appearance, and a missing time is NaN."""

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
        self.report = ReadReport(table, table.format, notes)
        self.user_codes: dict[str, int] = defaultdict(count().__next__)
        self.item_codes: dict[str, int] = defaultdict(count().__next__)
        self.titles: dict[str, str] = {}
        if options.wide:
            self.export, self._values = None, RatingReader([*options.missing, ""])
            self._layout, self._wide_items = wide_layout(
                table, options, self._values.is_rated, notes
            )
            self._columns = {"user": 0, "item": 1, "rating": 2}
            self.report.columns = {
                "user": "row number",
                "items": f"{len(self._wide_items)} columns",
            }
        else:
            self._layout = long_layout(table, options, notes)
            self._columns = {str(role): column for role, column in self._layout.columns.items()}
            self.export = recognise(self._layout.names)
            self._values = RatingReader(
                [*options.missing, *(self.export.unrated if self.export else ())]
            )
        self.report.columns |= self._layout.describe()
        if self.export:
            self.report.format = f"{self.export.site} export, {table.format}"
        if not (self.export and self.export.year_in_title):
            self.report.columns.pop("year", None)

    def batches(self, scale: Scale | None, advance: Advance) -> Iterator[Batch]:
        """The good ratings. Raises at the end if the file as a whole cannot be used."""
        report, convert, rows_before = self.report, self._converter(scale), 0
        for chunk in data_chunks(self._layout, report, advance):
            if self._options.wide:
                chunk, rows_before = self._unpivot(chunk, rows_before), rows_before + len(chunk)
            report.read += len(chunk)
            yield from self._sift(chunk, convert)
        advice = self._values.advice(scale)
        report.check(self._options.skip_bad_rows, advice and f"{advice}. ")
        if advice:
            report.notes.append(advice)
        if found := next(filter(_FLOAT.fullmatch, chain(self.user_codes, self.item_codes)), None):
            report.notes.append(f"ids are text, so {found!r} is kept as written; was it meant so?")

    def _sift(self, chunk: Chunk, convert: Callable[[Chunk], Batch]) -> Iterator[Batch]:
        """Columns convert quickly as a whole; a chunk that fails is halved to find the bad rows."""
        try:
            batch = convert(chunk)
        except AmbiguousDatesError as error:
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
        table, columns, only_user = self.report.table, self._columns, self._options.user
        escaping = escaping_of(table, self._layout.header, RATING_COLUMNS)
        read_rating = _remembered(partial(self._values.read, scale))
        read_user = _remembered(lambda cell: self.user_codes[read_id(cell, "a user id", escaping)])
        read_item = _remembered(lambda cell: self.item_codes[read_id(cell, "an item id", escaping)])
        read_time = TimestampReader(
            self.report.columns.get("timestamp", ""),
            self._options.date_order,
            lambda: (cell for _, row in table.rows() for cell in row[columns["timestamp"] :][:1]),
            self.report.notes,
        )

        def convert(chunk: Chunk) -> Batch:
            def cells(role: str) -> list[str]:
                return chunk.column(columns[role])

            ratings = np.fromiter(map(read_rating, cells("rating")), float)
            rated = ~np.isnan(ratings)
            if not rated.all():
                chunk = Chunk.of(compress(chunk, rated), chunk.width)
            batch = np.empty(len(chunk), ROW)
            batch["rating"] = ratings[rated]
            batch["time"] = read_time(cells("timestamp")) if "timestamp" in columns else math.nan
            batch["user"] = (
                self.user_codes[only_user] if only_user else [*map(read_user, cells("user"))]
            )
            titles = [self._title(row) for _, row in chunk] if "title" in columns else []
            # Last, so that an item whose only row is bad never gets a code.
            batch["item"] = [*map(read_item, cells("item"))]
            for cell, title in zip(cells("item"), titles, strict=False):
                if title:
                    self.titles[read_id(cell, "an item id", escaping)] = title
            return batch

        return convert

    def _title(self, cells: list[str]) -> str | None:
        title = cells[self._columns["title"]].strip()
        year = cells[self._columns["year"]].strip() if "year" in self.report.columns else ""
        return clean_title(f"{title} ({year})" if title and year else title)

    def _unpivot(self, chunk: Chunk, rows_before: int) -> Chunk:
        """A row of user, item and rating for each filled cell of a wide matrix."""
        has_ids = "user" in self._layout.columns
        rows = (
            (number, [cells[0] if has_ids else str(position), item, cells[column]])
            for position, (number, cells) in enumerate(chunk, rows_before + 1)
            for column, item in self._wide_items.items()
            if cells[column].strip()
        )
        return Chunk.of(rows, 3)
