"""Finding the header, and which column is which."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.errors import InvalidInputError
from app.files.column_names import NAMES, Role, known_names, plain
from app.files.formats.cells import read_number
from app.files.formats.rows import Row, Table, Unparsed, width
from app.text import quoted

Columns = dict[Role, int]
Guess = Callable[[list[list[str]]], Columns]
"""Assigns roles in a file with no header, from its first rows, or raises."""

_HEADER_WITHIN = 30


@dataclass(frozen=True)
class Layout:
    columns: Columns
    header: list[str] | None
    width: int
    data_after: int
    """The number of the last row above the data."""

    @property
    def names(self) -> list[str]:
        return [plain(name) for name in self.header or []]

    def describe(self) -> dict[str, str]:
        return {
            role: self.header[column] if self.header else f"column {column + 1}"
            for role, column in self.columns.items()
        }


def find_layout(
    table: Table, given: str | None, roles: Sequence[Role], guess: Guess, notes: list[str]
) -> Layout:
    """The `given` columns win over the header's names, and those over the `guess`."""
    sample = table.sample()
    if not sample:
        raise InvalidInputError("the file is empty")
    chosen = parse_columns(given, roles)
    start = _header_position(table, sample, chosen)
    has_header = start is not None
    if start is None:
        start = first_of_table(sample)
        has_header = "rating" in chosen and not _has_number(sample[start][1])
    if start:
        notes.append(f"passed over {start} title {table.unit}(s) above the table")
    number, first = sample[start]

    if has_header:
        header = [cell.strip() for cell in first[: width(first)]]
        columns = _resolve(chosen, header, len(header))
        if not given or "=" in given:
            columns |= _by_name(header, [role for role in roles if role not in columns], columns)
        return Layout(columns, header, len(header), number)
    rows = [cells for _, cells in sample[start:] if not isinstance(cells, Unparsed)] or [[]]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    usual = max(width(cells) for cells in rows if len(cells) == usual)
    if not usual:
        raise InvalidInputError(f"{table.unit} {number}: {first[0]}")
    rows = [cells[:usual] for cells in rows if len(cells) >= usual]
    return Layout(_resolve(chosen, [], usual) if chosen else guess(rows), None, usual, number - 1)


def first_of_table(sample: list[Row]) -> int:
    """The position of the first row below any titles, which fill one cell, or comments."""
    for position, (_, cells) in enumerate(sample[:_HEADER_WITHIN]):
        is_title = width(cells) == 1 and not (isinstance(cells, Unparsed) or _has_number(cells))
        if not (is_title or cells[0].startswith("# ")):
            return position
    return 0


def parse_columns(text: str | None, roles: Sequence[Role]) -> dict[Role, str]:
    """From `--columns` to each role's column name or number."""
    chosen: dict[Role, str] = {}
    for position, part in enumerate(text.split(",") if text else [], 1):
        name, named, column = (piece.strip() for piece in part.partition("="))
        if name in ("", "-", "_", "skip") and not named:
            continue
        role = next((one for one in roles if plain(name) in {one}.union(*NAMES[one])), None)
        if role is None or role in chosen:
            raise InvalidInputError(
                f"--columns takes each of {', '.join(roles)} at most once, not {quoted(name)}; "
                "to pick a column by its name, write ROLE=NAME"
            )
        chosen[role] = column if named else str(position)
    return chosen


def _header_position(table: Table, sample: list[Row], chosen: dict[Role, str]) -> int | None:
    if table.named:
        return 0
    wanted = {plain(name) for name in chosen.values() if not name.isdecimal()}
    top = first_of_table(sample)
    scores = []
    for position, (_, cells) in enumerate(sample[:_HEADER_WITHIN]):
        if _has_number(cells):
            if position >= top and width(cells) > 2:  # The data has begun.
                break
        elif wanted and wanted <= set(map(plain, cells)):
            return position
        elif (known := known_names(cells)) > (0 if position == top else 1):
            scores.append((known, -position))
    return -max(scores)[1] if scores else None


def _has_number(cells: list[str]) -> bool:
    return any(read_number(cell) is not None for cell in cells)


def _resolve(chosen: dict[Role, str], header: list[str], count: int) -> Columns:
    names, columns = [plain(name) for name in header], {}
    for role, column in chosen.items():
        if column in header or (plain(column) and plain(column) in names):
            columns[role] = header.index(column) if column in header else names.index(plain(column))
        elif column.isdecimal() and len(column) < 8 and 1 <= int(column) <= count:
            columns[role] = int(column) - 1
        else:
            there = ", ".join(map(quoted, header[:30])) or f"{count} unnamed columns"
            raise InvalidInputError(f"--columns: no column {quoted(column)}; the file has {there}")
    return columns


def _by_name(header: list[str], roles: list[Role], taken: Columns) -> Columns:
    columns = {}
    free = {
        column: plain(name) for column, name in enumerate(header) if column not in taken.values()
    }
    for role in roles:
        for group in NAMES[role]:
            found = [column for column, name in free.items() if name in group]
            if len(found) > 1:
                raise InvalidInputError(
                    f"{' and '.join(quoted(header[column]) for column in found)} could each be "
                    f"the {role}; say which with --columns {role}={found[0] + 1}"
                )
            if found:
                columns[role] = found[0]
                break
    return columns
