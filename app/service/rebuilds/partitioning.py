"""The tasks that turn the stored rows of a range of users into a `Log` of their interactions.

They run on the workers, which start sooner because this module imports no SQL.
"""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from app.clock import without_future_times
from app.core.interactions.columns import Columns
from app.core.interactions.log import Log
from app.core.kernels.arrays import dot
from app.core.scale import Scale
from app.store import arrow_rows


class ItemNumbering(NamedTuple):
    """The ids of all partitions' items, in order. An item's position is its number."""

    array: Any
    """The ids as an Arrow array."""
    ids: list[str]

    @classmethod
    def of(cls, ids_by_partition: Sequence[Any]) -> Self:
        array = arrow_rows.all_item_ids(ids_by_partition)
        return cls(array, array.to_pylist())


def load_code() -> None:
    """Import a rebuild's modules and start numba, while a worker waits for its first partition."""
    import_module("app.core.build")
    dot(np.zeros(1, np.float32), np.zeros(1, np.float32))


def read_file(path: Path) -> Any:
    """The rows in a Parquet file; None if this worker cannot read it."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return arrow_rows.read_parquet(content)


def partition(rows: Any, items: ItemNumbering, scale: Scale, products: Mapping[str, str]) -> Log:
    """One partition's Arrow table as a log."""
    return log_of(arrow_rows.as_columns(rows, items.array, items.ids), scale, products)


def log_of(columns: Columns, scale: Scale, products: Mapping[str, str]) -> Log:
    """Stored rows as a log. `products` names the product of each variant."""
    columns = columns._replace(times=without_future_times(columns.times))
    return Log.of(columns, scale=scale, products=products).as_stored()
