"""Where a table's data starts, and which column is which."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from app.errors import InvalidInputError
from app.files.column_names import NAMES, Role, plain
from app.files.formats.rows import Table
from app.files.meaning.sources import Source
from app.files.options import Kind
from app.text import quoted


class Field(NamedTuple):
    """The columns that give a role its value: all of them if `joined`, else the first filled."""

    columns: tuple[int, ...]
    joined: bool = False

    def of(self, cells: Sequence[str]) -> str:
        first, *others = [cells[k].strip() for k in self.columns if cells[k].strip()] or [""]
        return f"{first} ({', '.join(others)})" if self.joined and others else first


@dataclass(frozen=True)
class Layout:
    table: Table
    header: list[str] | None
    width: int
    data_after: int
    """The number of the last row above the data."""
    rows: list[list[str]]
    """The first rows of data."""
    given: Mapping[Role, str] = field(default_factory=dict)
    """What `--columns` says."""
    fields: Mapping[Role, Field] = field(default_factory=dict)
    source: Source | None = None
    kind: Kind | None = None

    @cached_property
    def names(self) -> list[str]:
        return [plain(name) for name in self.header or []]

    @property
    def free(self) -> list[int]:
        """The columns that have no role."""
        taken = {column for one in self.fields.values() for column in one.columns}
        return [column for column in range(self.width) if column not in taken]

    @property
    def mail_columns(self) -> list[int]:
        """The free columns that are named for an e-mail address."""
        return [column for column in self.free if "mail" in self.name(column).lower()]

    def column(self, role: Role) -> int:
        return self.fields[role].columns[0]

    def sample(self, column: int) -> list[str]:
        return [cells[column] for cells in self.rows]

    def whole(self, column: int) -> Iterator[str]:
        """All of a column's cells, for which the file is read again."""
        rows = (cells for number, cells in self.table.rows() if number > self.data_after)
        return (cells[column] for cells in rows if len(cells) > column)

    def is_export(self, exported: list[str]) -> bool:
        """Whether the file starts with the columns of one of our exports, whose ids are exact."""
        return (self.header or [])[: len(exported)] == exported

    def is_empty(self, column: int) -> bool:
        filled = map(str.strip, chain(self.sample(column), self.whole(column)))
        return bool(self.rows) and not any(filled)

    def having(self, role: Role, found: Field | int | None) -> "Layout":
        """The layout with a role moved to another column, or to none."""
        fields = {other: one for other, one in self.fields.items() if other != role}
        if found is not None:
            fields[role] = Field((found,)) if isinstance(found, int) else found
        return replace(self, fields=fields)

    def name(self, column: int) -> str:
        return self.header[column] if self.header else f"column {column + 1}"

    def describe(self) -> dict[str, str]:
        return {
            role: ("+" if one.joined else "|").join(map(self.name, one.columns))
            for role, one in self.fields.items()
        }

    def find(self, written: str) -> Field | None:
        """The columns of `NAME`, `A+B` or `A|B`, as far as the file has them.

        A name stands for the fields nested in it too, if it is among joined ones.
        """
        if (column := self._find(written)) is not None:
            return Field((column,))
        joined, columns = "+" in written, []
        for part in re.split(r"[+|]", written):
            if (column := self._find(part)) is not None:
                columns.append(column)
            if joined:
                columns += [
                    k for k, name in enumerate(self.header or []) if name.startswith(f"{part}.")
                ]
        return Field(tuple(columns), joined) if columns else None

    def _find(self, name: str) -> int | None:
        if name in (self.header or []):
            return (self.header or []).index(name)
        if plain(name) and plain(name) in self.names and not {*"+|"} & {*name}:
            return self.names.index(plain(name))
        if name.isdecimal() and len(name) < 8 and 1 <= int(name) <= self.width:
            return int(name) - 1
        return None

    def option(self, **changes: int | str) -> str:
        """The whole `--columns` option that makes these changes to the one given."""
        wanted = {str(role): written for role, written in self.given.items()}
        for role, column in changes.items():
            wanted[role] = column if isinstance(column, str) else self.written(column)
        return "--columns " + shlex.quote(",".join(map("=".join, wanted.items())))

    def written(self, column: int) -> str:
        """A column for `--columns`: by name if that is safe to type and unique, else by number."""
        name = self.name(column)
        usable = re.fullmatch(r"[\w .:/()-]+", name) and self._find(name) == column
        return name if usable else str(column + 1)

    def shown(self, columns: Sequence[int], most: int = 6) -> str:
        """Columns for a message, each with a value from the file."""

        def one(column: int) -> str:
            value = next(filter(None, map(str.strip, self.sample(column))), None)
            return f"{quoted(self.name(column))} ({quoted(value) if value else 'empty'})"

        return ", ".join(map(one, columns[:most])) + ", …" * (len(columns) > most)


def in_usual_order(layout: Layout, order: Sequence[Role], notes: list[str]) -> Layout:
    """The layout of a file without a header, whose columns have these roles."""
    notes.append(f"no header, so the columns are taken as {', '.join(order)}; see --columns")
    return replace(layout, fields={role: Field((k,)) for k, role in enumerate(order)})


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
