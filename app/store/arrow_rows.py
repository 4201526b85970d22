"""Ratings and events as Arrow tables, on their way from `columnar.py` to a rebuild's arrays."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import parquet

from app.core.interactions.columns import Columns, Ids

_IDS = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    {
        "users": _IDS,
        "items": _IDS,
        "kinds": pa.int8(),
        "times": pa.float64(),
        "values": pa.float64(),
    }
)


def unified(rows: Any) -> Any:
    """The same rows, with one dictionary of ids for all of a column's batches.

    This is a step of its own, so that it can run while the next partition is being read.
    """
    return rows.unify_dictionaries()


def item_ids_of(rows: Any) -> Any:
    """The distinct items of some `unified` rows, as an Arrow array."""
    return _distinct(rows["items"])


def all_item_ids(parts: Sequence[Any]) -> Any:
    """The union of some `item_ids_of`, in order."""
    return pc.unique(pa.chunked_array(parts, pa.string())).sort()


def as_columns(rows: Any, item_ids: Any, listed: list[str]) -> Columns:
    """Some `unified` rows, with each item coded by its position in `item_ids`.

    `listed` has the same ids as a Python list, which all partitions share.
    """
    codes = _as_numpy([pc.index_in(item_ids_of(rows), item_ids)], np.int32)
    items = Ids(listed, codes[_codes(rows["items"])])
    users = Ids(_distinct(rows["users"]).to_pylist(), _codes(rows["users"]))
    kinds = _as_numpy(rows["kinds"].chunks, np.int8)
    times, values = (_as_numpy(rows[name].chunks, np.float64) for name in ("times", "values"))
    return Columns(users, items, kinds, times, values)


def write_parquet(rows: Any, path: Path) -> None:
    # Parquet's dictionary encoding already makes the columns small, so they are not compressed.
    parquet.write_table(
        rows, path, row_group_size=max(len(rows), 1), compression="none", write_statistics=False
    )
    release_memory()


def read_parquet(content: bytes) -> Any:
    # `read_table` would cut the rows into batches that each repeat the ids, and take ten times as
    # long.
    file = parquet.ParquetFile(pa.BufferReader(content))
    return unified(file.read(use_threads=False))


def release_memory() -> None:
    """Give back to the system what Arrow has freed."""
    pa.default_memory_pool().release_unused()


def _distinct(column: Any) -> Any:
    return column.chunks[-1].dictionary if column.num_chunks else pa.array([], pa.string())


def _codes(column: Any) -> NDArray[np.int32]:
    return _as_numpy([chunk.indices for chunk in column.chunks], np.int32)


def _as_numpy(chunks: Sequence[Any], dtype: type[np.number[Any]]) -> NDArray[Any]:
    """Join some Arrow arrays. Their own `to_numpy` would import pandas, where that is installed."""
    return np.concatenate([np.empty(0, dtype), *(np.from_dlpack(x) for x in chunks if len(x))])
