"""Limits on how much a file may hold for its size, so that a small file is always little work.

Nearly every format can say much in a few bytes: by compression, a shared string, a cell far out in
a sheet, or a list whose entries each repeat their record. So the readers count what they produce.
"""

from typing import Literal

from app.abandoning import stop_if_abandoned
from app.errors import TooLargeError

Unit = Literal["rows", "cells", "nested values", "characters"]

_ALWAYS_ALLOWED: dict[Unit, int] = {
    "rows": 2**20,  # A full sheet of Excel.
    "cells": 20_000_000,
    "nested values": 2_000_000,
    "characters": 250_000_000,
}
_PER_BYTE: dict[Unit, int] = {"rows": 10, "cells": 200, "nested values": 50, "characters": 1000}
# About what each takes as Python objects. A row is counted by its cells.
_MEMORY: dict[Unit, int] = {"rows": 0, "cells": 32, "nested values": 100, "characters": 1}
# A file is read again for each column whose role depends on all of its cells.
_FULL_READINGS = 10


class Budget:
    """One file's limits, and the counts over all readings of it."""

    def __init__(self, file_bytes: int) -> None:
        self.file_bytes = file_bytes
        self.limits = {
            unit: max(least, _PER_BYTE[unit] * file_bytes)
            for unit, least in _ALWAYS_ALLOWED.items()
        }
        self.totals = dict.fromkeys(self.limits, 0)
        self.memory = 0
        """The bytes that all that was read would take, if it were kept."""


class Meter:
    """Counts one reading of a file. It is also where the reading stops if its client has left."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._counts = dict.fromkeys(budget.limits, 0)

    def add(self, count: int, unit: Unit) -> None:
        stop_if_abandoned()
        budget, limit = self._budget, self._budget.limits[unit]
        self._counts[unit] += count
        budget.totals[unit] += count
        budget.memory += count * _MEMORY[unit]
        if self._counts[unit] > limit:
            raise TooLargeError(
                f"the file expands to more than {limit:,} {unit}, the limit for a file of "
                f"{budget.file_bytes:,} bytes; send it in parts, or as plain CSV with only the "
                "columns to read"
            )
        if budget.totals[unit] > _FULL_READINGS * limit:
            raise TooLargeError(
                f"finding the file's columns takes reading more than {_FULL_READINGS * limit:,} "
                f"{unit}, the limit for its size; leave out the columns that are not needed"
            )
