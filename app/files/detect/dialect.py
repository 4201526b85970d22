"""How a file writes its cells: what stands for a blank, what is escaped, and its ids' form."""

from collections.abc import Callable, Mapping

from app.files.column_names import DETAIL_ROLES, Role
from app.files.detect import looks
from app.files.detect.sources import Source
from app.files.export import ATTRIBUTES, EVENT_COLUMNS, ITEM_COLUMNS, RATING_COLUMNS, VALUE
from app.files.formats.cells import Escaping, read_number
from app.files.grid import Grid
from app.files.layout import Field
from app.files.options import EVERYTHING, FileOptions, Kind
from app.files.values.cells import PLACEHOLDERS, WHOLE_NUMBER, Dialect

_EXPORTED = {"ratings": RATING_COLUMNS, "events": EVENT_COLUMNS, "items": ITEM_COLUMNS}
_NULLS = {"NULL", "\\N"}
_WORDS = ("None", "nan")
"""The placeholders that could be real ids or tags."""
_IDS: list[Role] = ["user", "item", "variant", "other_id"]


def find_dialect(
    kind: Kind, grid: Grid, source: Source | None, options: FileOptions
) -> tuple[Dialect, list[str], list[str]]:
    """The file's dialect, and what it adds to `--blank` and to `--literal`."""
    header, cells = grid.layout.header, {cell for row in grid.sample for cell in row}
    blank, literal = [*source.blank] if source else [], []
    if header[:4] == _EXPORTED[kind] and _is_written_as_an_export(grid):
        literal.append(EVERYTHING)
    elif grid.table.named or cells & _NULLS:
        # A file has one way to write a missing value. If it is null, then None is a word.
        literal += [word for word in _WORDS if word in cells]
    elif "NA" in cells and any(_has_na_among_numbers(grid, k) for k in range(grid.layout.width)):
        blank.append("NA")  # As R writes it. Without such a column it may be Namibia.

    literals = frozenset([*options.literal, *literal])
    is_exact = EVERYTHING in literals
    usual = frozenset[str]() if is_exact else PLACEHOLDERS.union(blank) - literals
    is_escaped = bool(source and source.is_escaped)
    escaping: Escaping = "excel"
    if grid.table.named:
        escaping = "none"
    elif (
        is_escaped
        or [x for x in header if x not in (VALUE, ATTRIBUTES, *DETAIL_ROLES)] == _EXPORTED[kind]
    ):
        escaping = "export"
    has_backslashes = is_escaped or "\\N" in cells
    placeholders = usual.union(filter(None, options.blank))
    dialect = Dialect(escaping, placeholders, literals, is_exact, has_backslashes)
    return dialect, [one for one in blank if one in usual], literal


def _is_written_as_an_export(grid: Grid) -> bool:
    """Whether a file with our exports' columns also has their format, flags and times.

    A dump of a database's table may have the same columns, but seldom the rest.
    """
    if grid.table.format.partition(" (")[0] not in ("CSV", "JSON Lines"):
        return False
    fourth = {row[3] for row in grid.sample} - {"", "true", "false"}
    return all(read_number(cell) is not None for cell in fourth)


def _has_na_among_numbers(grid: Grid, column: int) -> bool:
    cells = [row[column] for row in grid.sample]
    others = [cell for cell in cells if cell != "NA"]
    is_measured = looks.mostly(lambda cell: read_number(cell) is not None, others, 1)
    return "NA" in cells and (is_measured or looks.are_dates(others))


def whole_number_columns(
    fields: Mapping[Role, Field], sample: Callable[[int], list[str]]
) -> list[int]:
    """The columns of ids in which 11.0 is 11, since they hold nothing but whole numbers."""

    def is_whole(column: int) -> bool:
        return all(map(WHOLE_NUMBER.fullmatch, filter(None, sample(column))))

    columns = [column for role in _IDS if role in fields for column in fields[role].columns]
    if "title" in fields and fields["title"].joined:
        columns += fields["title"].columns[1:]  # Such as the year of "Heat (1995)".
    found = [*filter(is_whole, columns)]
    if "variant_of" in fields:  # Its ids are those of the items, so it is written as they are.
        item = fields["item"].columns[0]
        if item in found or not any(cell.endswith(".0") for cell in sample(item)):
            found.append(fields["variant_of"].columns[0])
    return found
