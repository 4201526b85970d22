"""The plan for a matrix of ratings: one row per user, and one column per item."""

from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import known_names
from app.files.detect.draft import Draft, parse_columns
from app.files.detect.header import first_of_table
from app.files.formats.cells import read_number, readable
from app.files.formats.rows import Table, width
from app.files.grid import Grid
from app.files.layout import Layout
from app.files.options import RatingOptions
from app.files.plan import Plan
from app.files.values.cells import PLACEHOLDERS
from app.files.values.ratings import RatingReader


def plan_wide(table: Table, options: RatingOptions, notes: list[str]) -> Plan[RatingOptions]:
    """Plan a file that is a matrix, with a row for each user and a column for each item.

    Without a header, items are numbered by column; without ids, users are numbered by row.
    """
    options = options.model_copy(update={"only": [], "skip": []})  # A matrix has no such columns.
    sample = table.sample()
    if not sample:
        raise InvalidInputError("the file is empty")
    sample = sample[first_of_table(sample) :]
    is_rated = RatingReader([*options.missing, ""], PLACEHOLDERS | {"NA"}).is_rated
    number, first = sample[0]
    has_words = any(is_rated(cell) and read_number(cell) is None for cell in first[1:])
    if table.named or has_words or known_names(first[:1]) or not first[0].strip():
        header = tuple(readable(cell.strip()) for cell in first[: width(first)])
        layout = Layout(header, len(header), number)
    else:
        layout = Layout(None, max(len(cells) for _, cells in sample), number - 1)
    if layout.width < 2 and options.columns != "user=row":
        raise InvalidInputError("the file has one column, so with --wide it has no items")
    draft = Draft("ratings", Grid(table, layout), options, {}, notes)
    rows = draft.grid.sample

    user = parse_columns(options.columns, ["user"]).get("user")
    if user not in (None, "row", "1", first[0].strip()):
        raise InvalidInputError("with --wide, --columns is user=1 or user=row")
    is_open = user is None and not layout.header
    if is_open and all(read_number(row[0]) == sum(map(is_rated, row[1:])) for row in rows):
        notes.append("column 1 counts each row's ratings, so users are numbered by row")
    elif is_open and all(read_number(row[0]) is not None for row in rows):
        raise InvalidInputError(
            "column 1 may hold user ids or ratings; pass --columns user=1 for ids, or "
            "--columns user=row to number the users by row"
        )
    elif user != "row":
        draft.take("user", 0)
    start = 0 if user == "row" else 1
    items = {
        column: layout.name(column) if layout.header else str(column - start + 1)
        for column in range(start, layout.width)
    }
    draft.add("missing", [""])
    plan = draft.plan([], named_columns=items)
    columns = "user=1" if "user" in draft.fields else options.columns
    return replace(plan, options=plan.options.model_copy(update={"columns": columns}))
