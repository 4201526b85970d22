"""Orders among events: their later lines, and those that were refunded or cancelled."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

from app.files.column_names import plain
from app.files.formats.cells import read_number
from app.files.formats.rows import Unparsed
from app.files.meaning.layout import Field, Layout
from app.files.meaning.selection import PLACEHOLDERS, Rule
from app.files.meaning.walk import Chunk

_STATUSES = {"status", "orderstatus", "financialstatus", "paymentstatus"}
_UNDONE = (
    "refunded",
    "cancelled",
    "canceled",
    "voided",
    "failed",
    "expired",
    "trash",
    "checkout-draft",
)
# Columns that say so by a time or a flag.
_UNDONE_MARK = re.compile(r"(is)?(cancell?ed|refunded)(at)?")
_UNMARKED = PLACEHOLDERS | {"0", "0.0", "0.00", "false", "f", "no", "n"}


class _NotNegative(Rule):
    def passes(self, text: str) -> bool:
        return (read_number(text) or 0) >= 0


def status_rules(layout: Layout, decided: set[int]) -> list[Rule]:
    """Rules against undone orders, but on no column that the caller has `decided` on.

    Unless the rows have kinds, a negative quantity is a return.
    """
    undone, rules = frozenset([*_UNDONE, *(f"wc-{one}" for one in _UNDONE)]), list[Rule]()
    free = set(layout.free)
    for column, name in enumerate(layout.names):
        if column in decided:
            continue
        field, is_free = Field((column,)), column in free
        if is_free and name in _STATUSES:
            rules.append(Rule(field, undone, False, "refunded, cancelled or failed"))
        elif is_free and _UNDONE_MARK.fullmatch(name):
            rules.append(Rule(field, _UNMARKED, True, "set"))
        elif name in ("quantity", "qty") and "kind" not in layout.fields:
            rules.append(_NotNegative(field, frozenset(), True, "negative", is_of_the_line=True))
    return rules


class OrderLines:
    """Fills a line's blank customer, time and status from its order's other lines.

    A line that has no order, customer or time at all belongs to the order above it.
    """

    def __init__(self, layout: Layout, shared: Iterable[int]) -> None:
        self._layout, self._order = layout, layout.column("order")
        own = [
            k
            for role in ("user", "timestamp", "kind")
            if role in layout.fields
            for k in layout.fields[role].columns
        ]
        self._heading = [self._order, *own]
        self._shared = sorted(
            {*own, *layout.mail_columns, *shared} - {*layout.fields["item"].columns}
        )

    def filled(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        order = ""
        for chunk in chunks:
            if any("" in chunk.column(column) for column in self._shared):
                rows = list(chunk)
                for _, cells in rows:
                    if order := self._order_of(cells, order):
                        for column, value in zip(
                            self._shared, self._orders.get(order, ()), strict=False
                        ):
                            cells[column] = cells[column] or value
                yield Chunk.of(rows, chunk.width)
            else:
                order = self._order_of(chunk.cells[-chunk.width :], "") if chunk.cells else order
                yield chunk

    def _order_of(self, cells: list[str], above: str) -> str:
        if not any(cells[column].strip() for column in self._heading):
            return above
        order = cells[self._order].strip()
        return "" if order.lower() in PLACEHOLDERS else order

    @cached_property
    def _orders(self) -> dict[str, list[str]]:
        """The first filled cell of each shared column, by order, wherever its line is."""
        found: dict[str, list[str]] = {}
        order = ""
        for cells in _rows(self._layout):
            if order := self._order_of(cells, order):
                known = found.get(order) or [""] * len(self._shared)
                found[order] = [x or cells[k] for x, k in zip(known, self._shared, strict=True)]
        return found


@dataclass(frozen=True, eq=False)
class Refunds:
    """Passes over the purchases that another event of the file takes back."""

    layout: Layout
    field: Field
    is_of_the_line: bool = False

    @classmethod
    def find(cls, layout: Layout) -> list["Refunds"]:
        is_told = (
            layout.source and layout.source.undoing and {"order", "kind"} <= layout.fields.keys()
        )
        return [cls(layout, layout.fields["order"])] if is_told else []

    def passing(self, chunk: Chunk) -> Chunk:
        if not self._undone:
            return chunk
        keys = zip(
            chunk.cells_of(self.field), chunk.cells_of(self.layout.fields["item"]), strict=True
        )
        kept = (
            self._undone.isdisjoint([(order.strip(), item.strip()), (order.strip(), "")])
            for order, item in keys
        )
        return Chunk.of(compress(chunk, kept), chunk.width)

    def describe(self, layout: Layout) -> str:
        return "order was refunded or cancelled"

    @cached_property
    def _undone(self) -> set[tuple[str, str]]:
        """Orders and items; no item stands for the whole order."""
        fields, source = self.layout.fields, self.layout.source
        kinds = {*map(plain, source.undoing if source else ())}
        rows = (cells for cells in _rows(self.layout) if plain(fields["kind"].of(cells)) in kinds)
        pairs = {(self.field.of(cells), fields["item"].of(cells)) for cells in rows}
        return {
            (order, "" if item.lower() in PLACEHOLDERS else item)
            for order, item in pairs
            if order.lower() not in PLACEHOLDERS
        }


def _rows(layout: Layout) -> Iterator[list[str]]:
    for number, cells in layout.table.rows():
        if number > layout.data_after and not isinstance(cells, Unparsed):
            yield cells + [""] * (layout.width - len(cells))
