"""How tasks and their results travel on a Dask cluster.

The scheduler imports this module, so it imports nothing of the service.
"""

import logging
import pickle
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from app.collector import relax_collector

log = logging.getLogger(__name__)

# Results share most of their arrays with their inputs. Dask adds up their sizes, and at full size
# it would write results to disk to free memory that they do not take.
_SHARING = 10

_relax_collector_once = cache(relax_collector)


@dataclass(frozen=True)
class Parcel:
    """Wraps a task's result, because Dask would take a bare tuple or list apart."""

    content: Any

    def __sizeof__(self) -> int:
        """The size by which Dask places a task near its largest input."""
        return _array_bytes(self.content, set()) // _SHARING


def run_pickled(task: bytes, *inputs: Parcel) -> Parcel:
    """Run a task on a worker. It comes as bytes, so that the scheduler need not load its code."""
    try:
        _relax_collector_once()  # Before the imports that the first task brings.
        function = pickle.loads(task)
        _use_one_blas_thread()
        return Parcel(function(*(one.content for one in inputs)))
    except Exception as error:
        log.exception("a task of a rebuild failed")
        # Dask's client never learns of a failure whose traceback is too deep to be pickled.
        raise error.with_traceback(None) from None


def _array_bytes(value: Any, seen: set[int]) -> int:
    """The bytes of the arrays in a value. Lists of ids are not looked through."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    if is_dataclass(value):
        parts = [*vars(value).values()]
    elif isinstance(value, tuple) or (isinstance(value, list) and not _are_ids(value)):
        parts = [*value]
    else:
        return 0
    return sum(_array_bytes(part, seen) for part in parts)


def _are_ids(values: list[Any]) -> bool:
    return bool(values) and isinstance(values[0], str)


@cache
def _use_one_blas_thread() -> None:
    """Limit BLAS to one thread, since the worker's own threads already fill its cores."""
    threadpool_limits(1)
