"""A file's ratings or events in key order, sorted on disk so that memory stays flat.

The whole file is read and checked before anything is stored, so other writers do not wait for
the parsing.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.abandoning import stop_if_abandoned
from app.core.interactions.occasions import condensed
from app.core.interactions.rows import EVENT_KINDS, VIEW
from app.files.meaning.events import EventFile
from app.files.meaning.pairs import ROW, Batch, PairFile

PART_ROWS = 100_000
_CHUNK_ROWS = 1_000_000
_KINDS = np.array(EVENT_KINDS, dtype=object)

Columns = tuple[list[str], list[str], list[Any], list[float]]
"""Users, items, ratings or kinds, and timestamps, where NaN is none."""


class Part(NamedTuple):
    latest: Columns
    """One row for each key."""
    others: list[tuple[str, str, str, float, float]]
    """The events that are earlier than their key's latest, or have a value; with that value."""
    repeats: int
    """How many of those are earlier."""


@dataclass(frozen=True)
class SortedRows:
    """Iterates over parts that each hold whole users."""

    _file: IO[bytes]
    _sizes: list[int]
    _user_ids: NDArray[Any]
    _item_ids: NDArray[Any]
    _are_events: bool

    def __len__(self) -> int:
        return len(self._sizes)

    def __iter__(self) -> Iterator[Part]:
        self._file.seek(0)
        for size in self._sizes:
            rows = np.frombuffer(self._file.read(size * ROW.itemsize), ROW)
            if not self._are_events:
                yield Part(self._columns(_latest(rows)), [], 0)
                continue
            rows, is_latest = _events(rows)
            others = rows[~is_latest | ~np.isnan(rows["amount"])]
            listed = list(zip(*self._columns(others), others["amount"].tolist(), strict=True))
            yield Part(self._columns(rows[is_latest]), listed, int(np.count_nonzero(~is_latest)))

    def _columns(self, rows: Batch) -> Columns:
        values = rows["value"]
        return (
            self._user_ids[rows["user"]].tolist(),
            self._item_ids[rows["item"]].tolist(),
            (_KINDS[values.astype(np.int64) - VIEW] if self._are_events else values).tolist(),
            rows["time"].tolist(),
        )


@contextmanager
def sort_rows(file: PairFile, batches: Iterable[Batch]) -> Iterator[SortedRows]:
    """A counting sort of the rows into ranges of users, each of which is sorted when read."""
    with tempfile.TemporaryFile() as unsorted, tempfile.TemporaryFile() as parted:
        unsorted.writelines(batch.tobytes() for batch in batches)
        user_ids, user_ranks = _in_order(list(file.user_codes))
        item_ids, item_ranks = _in_order(list(file.item_codes))

        counts = np.zeros(len(user_ids), dtype=np.int64)
        for chunk in _chunks(unsorted):
            counts += np.bincount(user_ranks[chunk["user"]], minlength=len(counts))
        part_of_user = (np.cumsum(counts) - counts) // PART_ROWS
        sizes = np.bincount(part_of_user, counts).astype(np.int64)
        ends = np.cumsum(sizes) - sizes
        for chunk in _chunks(unsorted):
            chunk["user"], chunk["item"] = user_ranks[chunk["user"]], item_ranks[chunk["item"]]
            parts = part_of_user[chunk["user"]]
            order = np.argsort(parts, kind="stable")
            present, starts = np.unique(parts[order], return_index=True)
            for part, positions in zip(present, np.split(order, starts[1:]), strict=True):
                parted.seek(int(ends[part]) * ROW.itemsize)
                parted.write(chunk[positions].tobytes())
                ends[part] += len(positions)
        yield SortedRows(
            parted, sizes[sizes > 0].tolist(), user_ids, item_ids, isinstance(file, EventFile)
        )


def _in_order(ids: list[str]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The sorted ids, and each code's place among them."""
    order = np.array(sorted(range(len(ids)), key=ids.__getitem__), dtype=np.intp)
    return np.array(ids, dtype=object)[order], np.argsort(order)


def _chunks(file: IO[bytes]) -> Iterator[Batch]:
    file.seek(0)
    while data := file.read(_CHUNK_ROWS * ROW.itemsize):
        stop_if_abandoned()
        yield np.frombuffer(bytearray(data), ROW)


def _latest(rows: Batch) -> Batch:
    """One row for each pair: the latest if all its rows have a time, and else the last."""
    pairs = rows["user"].astype(np.int64) << 32 | rows["item"]
    undated = np.isnan(rows["time"])
    if not undated.all():
        undated = np.isin(pairs, pairs[undated])
    order = np.lexsort((np.where(undated, 0, rows["time"]), pairs))
    return np.asarray(rows[order[np.diff(pairs[order], append=-1) != 0]])


def _events(rows: Batch) -> tuple[Batch, NDArray[np.bool_]]:
    """The events that are kept, and which of them is its key's latest."""
    kinds = rows["value"].astype(np.int64) - VIEW
    keys = (rows["user"].astype(np.int64) << 30 | rows["item"]) * len(EVENT_KINDS) + kinds
    at, amounts = condensed(keys, rows["time"], rows["amount"])
    kept = rows[at]
    kept["amount"] = amounts
    return kept, np.diff(keys[at], append=-1) != 0
