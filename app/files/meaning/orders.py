"""Orders among events: their later lines, and those that were refunded or cancelled."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

from app.files.column_names import plain
from app.files.formats.rows import Unparsed
from app.files.meaning.layout import Field, Layout
from app.files.meaning.selection import PLACEHOLDERS, Rule, Selector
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
_UNDONE_AT = {"cancelledat", "canceledat"}


def status_rules(layout: Layout, decided: set[int]) -> list[Rule]:
    """Rules against undone orders, but on no column that the caller has `decided` on."""
    undone = frozenset([*_UNDONE, *(f"wc-{one}" for one in _UNDONE)])
    names = {k: layout.names[k] for k in layout.free if layout.header and k not in decided}
    return [
        *(
            Rule(Field((k,)), undone, False, "refunded, cancelled or failed")
            for k in names
            if names[k] in _STATUSES
        ),
        *(Rule(Field((k,)), PLACEHOLDERS, True, "filled") for k in names if names[k] in _UNDONE_AT),
    ]


class OrderLines:
    """Fills a line's blank customer, time and status from its order's other lines.

    A line that has no order, customer or time at all belongs to the order above it.
    """

    def __init__(self, layout: Layout, rules: Sequence[Selector]) -> None:
        self._layout, self._order = layout, layout.column("order")
        own = [
            k
            for role in ("user", "timestamp", "kind")
            if role in layout.fields
            for k in layout.fields[role].columns
        ]
        self._heading = [self._order, *own]
        mails = (k for k in layout.free if "mail" in plain(layout.name(k)))
        ruled = {k for rule in rules for k in rule.field.columns} - {*layout.fields["item"].columns}
        self._shared = sorted({*own, *mails, *ruled})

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
            (order, item * (item.lower() not in PLACEHOLDERS))
            for order, item in pairs
            if order.lower() not in PLACEHOLDERS
        }


def _rows(layout: Layout) -> Iterator[list[str]]:
    for number, cells in layout.table.rows():
        if number > layout.data_after and not isinstance(cells, Unparsed):
            yield cells + [""] * (layout.width - len(cells))
