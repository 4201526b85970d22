"""Arrays with one fact of each item, which follow the catalog's changes instead of being redone."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from app.core.kernels.arrays import Indices
from app.store.items import Item


class Column(NamedTuple):
    """A function of an item, whose values for all items are kept in an array."""

    read: Callable[[Item], object]
    dtype: DTypeLike

    def of(self, items: Iterable[Item]) -> NDArray[Any]:
        return np.fromiter(map(self.read, items), self.dtype)


class Change(NamedTuple):
    """Edited items, and how the indices move from one catalog to the next."""

    sources: Indices | None
    """Each new index's old one, or -1; None if all stay."""
    indices: Indices
    items: Sequence[Item]


class Columns:
    """The columns of one catalog. Each is made when first asked for."""

    def __init__(self, made: dict[Column, NDArray[Any]] | None = None) -> None:
        self._made = made or {}

    def get(self, column: Column, items: Callable[[], Iterable[Item]]) -> NDArray[Any]:
        if (values := self._made.get(column)) is None:
            values = column.of(items())
            self._made = self._made | {column: values}
        return values

    def after(self, change: Change) -> "Columns":
        """The columns after a change. One that the change leaves as it is, is shared."""
        made, sources = {}, change.sources
        for column, old in self._made.items():
            values = column.of(change.items)
            if sources is None and _are_equal(old[change.indices], values):
                made[column] = old
                continue
            made[column] = old.copy() if sources is None else moved(old, sources, 0)
            made[column][change.indices] = values
        return Columns(made)


def moved(values: NDArray[Any], sources: Indices, blank: object) -> NDArray[Any]:
    """`values[sources]`, with `blank` where a source is -1."""
    result = values[sources] if len(values) else np.empty(len(sources), values.dtype)
    result[sources < 0] = blank
    return result


def _are_equal(old: NDArray[Any], new: NDArray[Any]) -> bool:
    return np.array_equal(old, new, equal_nan=old.dtype.kind == "f")
