"""Orders among events: their later lines, and those that were never paid or were taken back."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

from app.files.column_names import Role, plain
from app.files.execute.selection import Rule, rule_on
from app.files.formats.cells import read_number
from app.files.grid import Chunk, Grid
from app.files.options import UNDO
from app.files.plan import Plan
from app.files.values.cells import CellReader
from app.files.values.times import ZERO_TIMES
from app.files.values.words import IS_A_SALE, event_kinds, event_name, read_flag
from app.text import quoted

_MAX_STATUSES = 5


class Orders:
    def __init__(self, grid: Grid, plan: Plan[Any], cells: CellReader, ruled: set[int]) -> None:
        """Prepare to read orders. `ruled` are the columns that `only` and `skip` look at."""
        self._grid, self._plan, self._cells = (
            Grid(grid.table, grid.layout, grid.needed),
            plan,
            cells,
        )
        heading = self._columns("user", "timestamp", "kind")
        self._heading = [*self._columns("order"), *heading]
        shared = {*heading, *self._columns("guest", "status", "cancelled"), *ruled}
        self._shared = sorted(shared - {*self._columns("item")})
        self._other_statuses = Counter[tuple[int, str]]()

    def rules(self) -> Iterator[Rule]:
        """Return the rules that pass over lines which were cancelled, returned or refunded."""
        tests: list[tuple[Role, str, Callable[[str], bool]]] = [
            ("status", "refunded, cancelled, failed or unpaid", _is_no_sale),
            ("cancelled", "set", self._is_set),
            ("quantity", "negative", lambda cell: (read_number(cell) or 0) < 0),
        ]
        for role, state, fails in tests:
            for column in self._columns(role):
                yield rule_on(column, f"{quoted(self._plan.layout.name(column))} is {state}", fails)
        if self._undone:
            yield Rule("order was refunded or cancelled", self._not_undone)
        for column in self._columns("status") if "order" in self._plan.fields else ():
            yield Rule("", partial(self._count_statuses, column))

    def filled(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Fill a line's blank customer, time and status from its order's other lines."""
        order, blanks = "", self._cells.blanks
        for chunk in chunks:
            if "order" not in self._plan.fields or not chunk:
                yield chunk
            elif all(blanks.isdisjoint(chunk.column(column)) for column in self._shared):
                order = self._order_of(chunk.cells[-chunk.width :], "")
                yield chunk
            else:
                rows = list(chunk)
                for _, row in rows:
                    order = self._order_of(row, order)
                    self._fill(row, self._headings.get(order, []))
                yield Chunk.of(rows, chunk.width)

    def notes(self) -> list[str]:
        """The statuses that were counted as sales without being known as such."""
        counted = self._other_statuses.most_common(_MAX_STATUSES)
        if not counted:
            return []
        listed = ", ".join(f"{rows:,} whose status is {quoted(x)}" for (_, x), rows in counted)
        column, status = counted[0][0]
        option = shlex.quote(f"{self._plan.layout.written(column)}={status}")
        return [f"among the rows that count are {listed}; to leave some out, pass --skip {option}"]

    def _columns(self, *roles: Role) -> list[int]:
        fields = self._plan.fields
        return [column for role in roles if role in fields for column in fields[role].columns]

    def _is_set(self, cell: str) -> bool:
        """Whether a time, a flag or an amount says yes."""
        is_blank = cell in self._cells.blanks or cell.startswith(ZERO_TIMES)
        return not (is_blank or read_flag(cell) is False or read_number(cell) == 0)

    def _count_statuses(self, column: int, chunk: Chunk) -> Chunk:
        for status, rows in Counter(chunk.column(column)).items():
            is_known = status in self._cells.blanks or plain(status) in IS_A_SALE
            if not is_known and status.isprintable() and len(status) < 40:
                self._other_statuses[column, status] += rows
        return chunk

    def _fill(self, row: list[str], heading: list[str]) -> None:
        for column, value in zip(self._shared, heading, strict=False):
            if row[column] in self._cells.blanks:
                row[column] = value

    def _order_of(self, row: list[str], above: str) -> str:
        """Return a line's order id. A line with no order, customer or time has the one above."""
        if not any(row[column] for column in self._heading):
            return above
        order = row[self._heading[0]]
        return "" if order in self._cells.blanks else order

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        """The first filled cell of each shared column, by order, wherever its line is."""
        found: dict[str, list[str]] = {}
        order = ""
        for _, row in self._grid.rows():
            if order := self._order_of(row, order):
                earlier = found.get(order) or [""] * len(self._shared)
                found[order] = [
                    row[column] if value in self._cells.blanks else value
                    for column, value in zip(self._shared, earlier, strict=True)
                ]
        return found

    def _key(self, row: list[str]) -> tuple[str, str]:
        """A line's order and item, each empty if it is blank."""
        order, item = (self._cells.of(self._plan.fields[x], row) for x in ("order", "item"))
        blanks = self._cells.blanks
        return "" if order in blanks else order, "" if item in blanks else item

    @cached_property
    def _undone(self) -> set[tuple[str, str]]:
        """Find the (order, item) pairs that an event takes back. An empty item means all."""
        fields = self._plan.fields
        names = {name for name, kind in event_kinds(self._plan.options.map).items() if kind == UNDO}
        if not (names and {"order", "kind"} <= fields.keys()):
            return set()
        rows = (row for _, row in self._grid.rows())
        undoing = (row for row in rows if event_name(self._cells.of(fields["kind"], row)) in names)
        return {key for key in map(self._key, undoing) if key[0]}

    def _not_undone(self, chunk: Chunk) -> Chunk:
        keys = (self._key(row) for _, row in chunk)
        return chunk.where(self._undone.isdisjoint([key, (key[0], "")]) for key in keys)


def _is_no_sale(status: str) -> bool:
    return not IS_A_SALE.get(plain(status), True)
