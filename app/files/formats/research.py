"""Two text formats of research data whose lines are not simply rows."""

import re
from collections.abc import Iterator
from pathlib import Path

from app.errors import InvalidInputError
from app.files.formats.budget import Budget
from app.files.formats.encoding import open_text, read_lines
from app.files.formats.rows import Advance, Row, Table

_ITEM_LINE = re.compile(r"(\d+):\s*")
_BANNER = re.compile(
    r"%%MatrixMarket\s+matrix\s+coordinate\s+(real|integer|double)\s+general\s*", re.I
)


def research_table(path: Path, encoding: str, notes: list[str], budget: Budget) -> Table | None:
    """A file in either format as a table; None if it is in neither."""
    with open_text(path, encoding) as file:
        first = file.readline()
    if _ITEM_LINE.fullmatch(first):
        return _netflix_table(path, encoding, budget)
    if _BANNER.fullmatch(first):
        notes.append("the matrix's rows are taken as users; if not, pass --columns user=2,item=1")
        return _matrix_market_table(path, encoding, budget)
    if first.startswith("%%MatrixMarket"):
        raise InvalidInputError("of Matrix Market files, only `coordinate real general` is read")
    return None


def _netflix_table(path: Path, encoding: str, budget: Budget) -> Table:
    """The Netflix Prize format, where a line such as `1:` names the item of the rows below."""

    def read(advance: Advance) -> Iterator[Row]:
        yield 0, ["item_id", "user_id", "rating", "date"]
        item = ""
        for number, line in enumerate(read_lines(path, encoding, advance), 1):
            if named := _ITEM_LINE.fullmatch(line):
                item = named[1]
            elif line.strip():
                yield number, [item, *line.strip().split(",")]

    return Table("Netflix Prize", "line", read, budget, encoding, named=True)


def _matrix_market_table(path: Path, encoding: str, budget: Budget) -> Table:
    def read(advance: Advance) -> Iterator[Row]:
        yield 0, ["user", "item", "rating"]
        lines = enumerate(map(str.split, read_lines(path, encoding, advance)), 1)
        rows = ((number, cells) for number, cells in lines if cells and cells[0][0] != "%")
        _, size = next(rows, (0, [""]))
        count = 0
        for count, row in enumerate(rows, 1):  # noqa: B007
            yield row
        if size[-1] != str(count):
            raise InvalidInputError(
                f"the matrix has {count:,} entries, and its size line says otherwise"
            )

    return Table("Matrix Market", "line", read, budget, encoding, named=True)
