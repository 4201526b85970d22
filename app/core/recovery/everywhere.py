"""Evaluating a recovered function on the whole catalog: the one cost that grows with its size."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from app.core.kernels.arrays import Floats, Singles, kernel
from app.core.kernels.runner import usable_cores
from app.core.kernels.sparse import Rows

_ENTRIES_PER_THREAD = 2_000_000
_THREADS = min(usable_cores(), 8)
_HELPERS = ThreadPoolExecutor(_THREADS, "scoring")


def everywhere(green: Rows, background: Singles, sources: Floats, loadings: Floats) -> Singles:
    """`green @ sources + background @ loadings`, in single precision to spare the cache.

    One core cannot use all of the memory's bandwidth, so a large catalog is shared among several.
    """
    result = np.empty(len(background), dtype=np.float32)
    fill = partial(
        _fill, result, green, background, sources.astype(np.float32), loadings.astype(np.float32)
    )
    parts = min(len(green.values) // _ENTRIES_PER_THREAD + 1, _THREADS)
    edges = [len(result) * part // parts for part in range(parts + 1)]
    helpers = [_HELPERS.submit(fill, *span) for span in pairwise(edges[1:])]
    fill(0, edges[1])
    for helper in helpers:
        helper.result()
    return result


@kernel
def _fill(
    result: Singles,
    green: Rows,
    background: Singles,
    sources: Singles,
    loadings: Singles,
    first: int,
    stop: int,
) -> None:
    starts, columns, values = green
    for row in range(first, stop):
        total = np.float32(0)
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * sources[columns[entry]]
        for axis in range(len(loadings)):
            total += background[row, axis] * loadings[axis]
        result[row] = total
