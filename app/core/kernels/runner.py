"""Splitting a rebuild into independent blocks of items, and running them."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from app.core.kernels.cores import usable_cores

BLOCK_SIZE = 256
# Each block clears a few arrays of the catalog's size, so a large catalog gets larger blocks.
_MAX_BLOCKS = 400

Shared = TypeVar("Shared")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]
"""Hears a stage's name and the share of it that is done. It may raise to stop the work."""


class Executor(Protocol):
    """Calls `function(shared, block)` for each block and yields the results in order."""

    def __call__(
        self, function: Callable[[Any, range], Any], shared: Any, blocks: Sequence[range], /
    ) -> Iterable[Any]: ...


def no_progress(stage: str, share: float) -> None:
    """The progress listener of a caller that does not care."""


def on_threads(
    function: Callable[[Shared, range], Result], shared: Shared, blocks: Sequence[range]
) -> Iterable[Result]:
    """The local executor. The kernels release the GIL, so threads use every core."""
    with ThreadPoolExecutor(usable_cores()) as pool:
        yield from pool.map(partial(function, shared), blocks)


@dataclass(frozen=True)
class Runner:
    """Where blocks run, and who hears of their progress."""

    executor: Executor = on_threads
    progress: Progress = no_progress
    block_size: int = BLOCK_SIZE

    def map(
        self, stage: str, function: Callable[[Shared, range], Result], shared: Shared, size: int
    ) -> list[Result]:
        """The results of `function` on consecutive blocks of `range(size)`."""
        step = max(self.block_size, size // _MAX_BLOCKS)
        blocks = [range(start, min(start + step, size)) for start in range(0, size, step)]
        results = []
        self.progress(stage, 0.0)
        for result in self.executor(function, shared, blocks):
            results.append(result)
            self.progress(stage, len(results) / len(blocks))
        return results
