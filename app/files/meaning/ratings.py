"""Reading a file of ratings."""

from collections.abc import Iterator
from functools import partial
from itertools import count

from app.core.scale import Scale
from app.files.column_names import Role
from app.files.export import RATING_COLUMNS
from app.files.formats.rows import Advance, Table
from app.files.meaning.columns import ask_for
from app.files.meaning.layout import Field
from app.files.meaning.pairs import Batch, PairFile
from app.files.meaning.rating_layout import long_layout
from app.files.meaning.rating_values import RatingReader
from app.files.meaning.selection import row_rules
from app.files.meaning.walk import Chunk, data_chunks
from app.files.meaning.wide_layout import wide_layout
from app.files.options import RatingOptions

_UNPIVOTED: dict[Role, Field] = {"user": Field((0,)), "item": Field((1,)), "rating": Field((2,))}


class RatingFile(PairFile):
    def __init__(self, table: Table, options: RatingOptions, notes: list[str]) -> None:
        self._wide_items: dict[int, str] | None = None
        if options.wide:
            self._values = RatingReader([*options.missing, ""])
            layout, self._wide_items = wide_layout(table, options, self._values.is_rated, notes)
            super().__init__(layout, options, [], notes)
            self._fields, items = _UNPIVOTED, f"{len(self._wide_items)} columns"
            self.report.columns = {"user": "row number", "items": items} | self.report.columns
        else:
            layout = long_layout(table, options, notes)
            unrated = layout.source.unrated if layout.source else ()
            self._values = RatingReader([*options.missing, *unrated])
            super().__init__(layout, options, row_rules(layout, options.only), notes)
            self.report.unread = [*map(layout.name, self._unread)]

    @property
    def is_its_own_catalog(self) -> bool:
        return bool(self.titles)

    def batches(self, scale: Scale | None, advance: Advance) -> Iterator[Batch]:
        chunks = data_chunks(self._layout, self.report, advance)
        if self._wide_items is not None:
            chunks = self._unpivoted(chunks, self._wide_items)
        convert = self._converter("rating", partial(self._values.read, scale), RATING_COLUMNS)
        yield from self._batches(chunks, convert)
        self._conclude(self._values.advice(scale))
        if self.report.read and not len(self.first_rows) and self._wide_items is None:
            self._check_that_none_is_meant()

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

    def _unpivoted(self, chunks: Iterator[Chunk], items: dict[int, str]) -> Iterator[Chunk]:
        """A row of user, item and rating for each filled cell of a wide matrix."""
        has_ids, positions = "user" in self._layout.fields, count(1)
        for chunk in chunks:
            rows = (
                (number, [cells[0] if has_ids else str(position), item, cells[column]])
                for (number, cells), position in zip(chunk, positions, strict=False)
                for column, item in items.items()
                if cells[column].strip()
            )
            yield Chunk.of(rows, 3)
