"""A file's ratings or events in parts by user, sorted on disk so that memory stays flat.

The whole file is read and checked before anything is stored, so other writers do not wait for
the parsing.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np

from app.abandoning import stop_if_abandoned
from app.core.interactions.columns import Columns, Ids
from app.files.execute.pairs import ROW, Batch, PairFile, columns_of

PART_ROWS = 100_000
_CHUNK_ROWS = 1_000_000


@dataclass(frozen=True)
class SortedRows:
    """Iterates over parts that each hold whole users. Codes follow the order of the ids."""

    _file: IO[bytes]
    _sizes: list[int]
    _user_ids: list[str]
    _item_ids: list[str]

    def __len__(self) -> int:
        return len(self._sizes)

    def __iter__(self) -> Iterator[Columns]:
        self._file.seek(0)
        for size in self._sizes:
            rows = np.frombuffer(self._file.read(size * ROW.itemsize), ROW)
            yield columns_of(rows, self._user_ids, self._item_ids)


@contextmanager
def sort_rows(file: PairFile, batches: Iterable[Batch]) -> Iterator[SortedRows]:
    """A counting sort of the rows into ranges of users. In a range, they keep their order."""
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
        yield SortedRows(parted, sizes[sizes > 0].tolist(), user_ids, item_ids)


def _in_order(ids: list[str]) -> Ids:
    """The sorted ids, and each code's place among them."""
    return Ids(ids, np.arange(len(ids), dtype=np.int32)).sorted()


def _chunks(file: IO[bytes]) -> Iterator[Batch]:
    file.seek(0)
    while data := file.read(_CHUNK_ROWS * ROW.itemsize):
        stop_if_abandoned()
        yield np.frombuffer(bytearray(data), ROW)
