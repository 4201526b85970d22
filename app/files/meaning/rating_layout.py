"""Which column is which in a file of ratings, whether long or wide."""

from collections.abc import Callable
from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import Role, known_names
from app.files.formats.cells import read_number
from app.files.formats.rows import Table, width
from app.files.meaning.layout import Columns, Layout, find_layout, first_of_table, parse_columns
from app.files.options import RatingOptions
from app.text import quoted

_ROLES: list[Role] = ["user", "item", "rating", "timestamp", "title", "year"]
# 1973. A smaller number in a fourth column is more likely a count, or a decimal comma's half.
_PLAUSIBLE_EPOCH = 1e8


def long_layout(table: Table, options: RatingOptions, notes: list[str]) -> Layout:
    """One rating per row."""
    needed: list[Role] = ["item", "rating"] if options.user else ["user", "item", "rating"]
    layout = find_layout(table, options.columns, _ROLES, lambda rows: _guess(rows, needed), notes)
    columns = dict(layout.columns)
    if options.user and "user" in columns:
        raise InvalidInputError(
            "--user is for one person's export, but this file has a user column"
        )
    if "item" not in columns and options.user and "id" in layout.names:
        columns["item"] = layout.names.index("id")
    if "item" not in columns and "title" in columns and "id" not in layout.names:
        columns["item"] = columns["title"]
    if absent := [role for role in needed if role not in columns]:
        names = ", ".join(map(quoted, (layout.header or [])[:30])) or "unnamed"
        advice = f"name it with --columns {absent[0]}=NAME"
        if absent == ["user"]:
            advice = f"if these are one person's ratings pass --user ID, or else {advice}"
        elif absent == ["item", "rating"]:
            advice = f"pass --wide if each column is an item, or else {advice}"
        raise InvalidInputError(f"no {absent[0]} column was found among {names}; {advice}")
    if layout.header is None and not options.columns:
        notes.append(f"no header, so the columns are taken as {', '.join(columns)}; see --columns")
    return replace(layout, columns=columns)


def _guess(rows: list[list[str]], needed: list[Role]) -> Columns:
    count, rating = len(rows[0]), len(needed) - 1
    columns = {role: position for position, role in enumerate(needed)}
    doubt = None
    if not len(needed) <= count <= len(needed) + 1:
        doubt = f"it has {count} column(s)"
    elif all(read_number(cell) is None for cell in rows[0]):
        doubt = f"its first row, {', '.join(map(quoted, rows[0]))}, has no rating or known name"
    elif 2 * sum(read_number(cells[rating]) is not None for cells in rows) < len(rows):
        doubt = f"column {rating + 1} does not hold numbers"
    elif count > len(needed):
        columns["timestamp"] = count - 1
        if 2 * sum(_may_be_a_time(cells[-1]) for cells in rows) <= len(rows):
            doubt = f"column {count} does not look like timestamps"
    if doubt:
        raise InvalidInputError(
            f"the file has no usual header, and {doubt}; say which column is which with --columns, "
            "such as --columns user,item,rating, or pass --wide for one column per item"
        )
    return columns


def _may_be_a_time(cell: str) -> bool:
    number = read_number(cell)
    if number is None:
        return not cell.strip() or sum(map(str.isdigit, cell)) >= 4
    return number >= _PLAUSIBLE_EPOCH


def wide_layout(
    table: Table, options: RatingOptions, rated: Callable[[str], bool], notes: list[str]
) -> tuple[Layout, dict[int, str]]:
    """One row per user. Also returns each item column's id; without a header, its number.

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
    columns: Columns = {"user": 0}
    skipped = 1
    if user == "row":
        columns, skipped = {}, 0
    elif user not in (None, "1", first[0].strip()):
        raise InvalidInputError("with --wide, --columns is user=1 or user=row")
    elif user is None and header is None:
        if all(read_number(cells[0]) == sum(map(rated, cells[1:])) for cells in rows):
            columns = {}
            notes.append("column 1 counts each row's ratings, so users are numbered by row")
        elif all(read_number(cells[0]) is not None for cells in rows):
            raise InvalidInputError(
                "column 1 may hold user ids or ratings; pass --columns user=1 for ids, or "
                "--columns user=row to number the users by row"
            )
    items = {k: header[k] if header else str(k - skipped + 1) for k in range(skipped, size)}
    return Layout(columns, header, size, number if header else number - 1), items
