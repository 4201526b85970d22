"""A matrix of ratings: one row per user, and one column per item."""

from collections.abc import Callable
from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import known_names
from app.files.formats.cells import read_number
from app.files.formats.rows import Table, width
from app.files.meaning.header import first_of_table
from app.files.meaning.layout import Layout, parse_columns
from app.files.options import RatingOptions


def wide_layout(
    table: Table, options: RatingOptions, rated: Callable[[str], bool], notes: list[str]
) -> tuple[Layout, dict[int, str]]:
    """The layout of a wide matrix, and each item column's id; without a header, its number.

    Where the layout has no user column, users are numbered by row.
    """
    sample = table.sample()
    if not sample:
        raise InvalidInputError("the file is empty")
    sample = sample[first_of_table(sample) :]
    number, first = sample[0]
    words = [cell for cell in first[1:] if rated(cell) and read_number(cell) is None]
    header = None
    if table.named or words or known_names(first[:1]) or not first[0].strip():
        header, sample = [cell.strip() for cell in first[: width(first)]], sample[1:]
    size = len(header) if header else max(len(cells) for _, cells in sample)
    rows = [cells for _, cells in sample]

    user = parse_columns(options.columns, ["user"]).get("user")
    has_ids, skipped = True, 1
    if user == "row":
        has_ids, skipped = False, 0
    elif user not in (None, "1", first[0].strip()):
        raise InvalidInputError("with --wide, --columns is user=1 or user=row")
    elif user is None and header is None:
        if all(read_number(cells[0]) == sum(map(rated, cells[1:])) for cells in rows):
            has_ids = False
            notes.append("column 1 counts each row's ratings, so users are numbered by row")
        elif all(read_number(cells[0]) is not None for cells in rows):
            raise InvalidInputError(
                "column 1 may hold user ids or ratings; pass --columns user=1 for ids, or "
                "--columns user=row to number the users by row"
            )
    items = {k: header[k] if header else str(k - skipped + 1) for k in range(skipped, size)}
    layout = Layout(
        replace(table, width=size), header, size, number if header else number - 1, rows
    )
    return layout.having("user", 0 if has_ids else None), items
