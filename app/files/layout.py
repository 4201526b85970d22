"""Where a table's data starts, what its columns are called, and how options refer to them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from app.files.column_names import plain


class Field(NamedTuple):
    """The columns that give a role its value: all of them if `joined`, else the first filled."""

    columns: tuple[int, ...]
    joined: bool = False


class UnfoldedList(NamedTuple):
    """A column of lists, each entry of which is a row. The entries' fields become new columns."""

    column: int
    paths: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Layout:
    own_header: tuple[str, ...] | None
    own_width: int
    """The number of columns before any list is unfolded."""
    data_after: int
    """The number of the last row above the data."""
    lists: tuple[UnfoldedList, ...] = ()

    @cached_property
    def header(self) -> list[str]:
        """The columns' names, with dotted ones for the lists' fields; empty without a header."""
        header = [*(self.own_header or ())]
        for column, paths in self.lists:
            header += [".".join(filter(None, (header[column], *path))) for path in paths]
        return header

    @cached_property
    def width(self) -> int:
        return len(self.header) or self.own_width

    @cached_property
    def names(self) -> list[str]:
        """Each column's plain name, which is empty without a header."""
        return [plain(name) for name in self.header] or [""] * self.width

    @property
    def list_names(self) -> tuple[str, ...]:
        return tuple(self.header[one.column] for one in self.lists)

    def name(self, column: int) -> str:
        return self.header[column] if self.header else f"column {column + 1}"

    def describe(self, field: Field) -> str:
        return ("+" if field.joined else "|").join(map(self.name, field.columns))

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
                columns += [k for k, name in enumerate(self.header) if name.startswith(f"{part}.")]
        distinct = tuple(dict.fromkeys(columns))
        return Field(distinct, joined and len(distinct) > 1) if distinct else None

    def _find(self, name: str) -> int | None:
        if name and name in self.header:
            return self.header.index(name)
        if plain(name) and plain(name) in self.names and not {*"+|"} & {*name}:
            return self.names.index(plain(name))
        if name.isdecimal() and len(name) < 8 and 1 <= int(name) <= self.width:
            return int(name) - 1
        return None

    def written(self, found: Field | int) -> str:
        """Columns as an option names them: by name if that is clear, or else by number."""
        if isinstance(found, Field):
            return ("+" if found.joined else "|").join(map(self.written, found.columns))
        name = self.name(found)
        is_clear = plain(name) and name.isprintable() and not {*",+|=*'"} & {*name}
        return name if is_clear and self._find(name) == found else str(found + 1)
