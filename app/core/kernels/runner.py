"""Running a rebuild's steps as tasks, on local threads or on a cluster.

The code that leads a rebuild only submits tasks. A task's result is *held* where it was computed,
and goes to later tasks from there. So on a cluster, the ratings and the model never pass through
the leading process.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

from app.core.kernels.cores import usable_cores

BLOCK_SIZE = 256
# More blocks would even out the threads' work. But each clears a few arrays of the catalog's size,
# and on a cluster costs some milliseconds of messages.
_BLOCKS_A_THREAD = 16
# A large catalog gets blocks of about this size. Larger ones would make other stages wait seconds
# for a thread, and at a million items they raise the peak of memory by about 0.5 GB.
_LARGE_BLOCK = 4096
_CHECK_SECONDS = 0.25

Result_co = TypeVar("Result_co", covariant=True)
Result = TypeVar("Result")
Progress = Callable[[str, float], None]
"""Hears a stage's name and the share of it that is done. It may raise to stop the work."""


@dataclass(frozen=True)
class Held(Generic[Result_co]):
    """A handle on a task's result, which stays on the worker that computed it.

    A task that is given the handle as an argument gets the result itself.
    """

    futures: tuple[Any, ...]
    """The task's future; or one for each worker, if they all compute their own copy."""

    def future(self, place: int = 0) -> Any:
        """The future of the copy that is nearest to a task with this `place`."""
        return self.futures[place % len(self.futures)]


class Several(list[Result]):
    """A list of handles as one argument of a task, which gets a list of their results."""


class Executor(Protocol):
    workers: int
    """The number of processes that run its tasks."""
    width: int
    """How many tasks it runs at a time."""

    def submit(self, task: Callable[..., Any], inputs: list[Any], place: int) -> Any:
        """Start `task` with the results of the futures in `inputs`, and return its future.

        The task should run on the worker with the number `place % workers`.
        """

    def is_done(self, future: Any, timeout: float) -> bool: ...

    def result(self, future: Any) -> Any: ...


class Inline:
    """An executor that runs each task at once, on the calling thread."""

    workers = width = 1

    def submit(self, task: Callable[..., Any], inputs: list[Any], place: int) -> Any:
        future = Future[Any]()
        future.set_result(task(*map(self.result, inputs)))
        return future

    def is_done(self, future: Any, timeout: float) -> bool:
        wait([future], timeout)
        return bool(future.done())  # Unlike `wait`, this counts a task that never ran as done.

    def result(self, future: Any) -> Any:
        return future.result()


class Threads(Inline):
    """An executor with a thread for each core. The kernels release the GIL, so all are used."""

    def __init__(self) -> None:
        self.width = usable_cores()
        self._pool = ThreadPoolExecutor(self.width, "rebuild")

    def submit(self, task: Callable[..., Any], inputs: list[Any], place: int) -> Any:
        """Wait for the inputs here, so that no thread of the pool has to, and queue the task."""
        return self._pool.submit(task, *map(self.result, inputs))

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def no_progress(stage: str, share: float) -> None:
    """The progress listener of a caller that does not care."""


def map_one_ahead(function: Callable[..., Result], *inputs: Iterable[Any]) -> Iterator[Result]:
    """Like `map`, but each call runs on another thread while the next inputs are produced."""
    with ThreadPoolExecutor(1, "ahead") as pool:
        running = deque[Future[Result]]()
        for arguments in zip(*inputs, strict=True):
            running.append(pool.submit(function, *arguments))
            if len(running) > 1:
                yield running.popleft().result()
        yield from (last.result() for last in running)


class _Input(NamedTuple):
    """Stands for a handle among a task's arguments."""

    position: int


@dataclass(frozen=True)
class _Task:
    """A function with its plain arguments. The held ones are given when it runs."""

    function: Callable[..., Any]
    arguments: list[Any]

    def __str__(self) -> str:
        """The function's name; or if it is a `partial` over another function, the other's."""
        bound = self.function.args if isinstance(self.function, partial) else ()
        named = next(filter(callable, bound), self.function)
        return str(getattr(named, "__name__", type(named).__name__))

    def __call__(self, *inputs: Any) -> Any:
        return self.function(*(_with_results(one, inputs) for one in self.arguments))


def _without_handles(argument: Any, handles: list[Held[Any]]) -> Any:
    """Move an argument's handles to the end of `handles`, and leave an `_Input` for each."""
    if isinstance(argument, Several):
        return Several(_without_handles(one, handles) for one in argument)
    if isinstance(argument, Held):
        handles.append(argument)
        return _Input(len(handles) - 1)
    return argument


def _with_results(argument: Any, results: tuple[Any, ...]) -> Any:
    """Replace each `_Input` in an argument by its result."""
    if isinstance(argument, Several):
        return Several(_with_results(one, results) for one in argument)
    return results[argument.position] if isinstance(argument, _Input) else argument


@dataclass(frozen=True)
class Runner:
    """Submits a rebuild's tasks to an executor, waits for them, and reports their progress."""

    executor: Executor = field(default_factory=Inline)
    progress: Progress = no_progress
    block_size: int = BLOCK_SIZE
    check: Callable[[], None] = lambda: None
    """Is called during every wait, and may raise to end it."""

    @contextmanager
    def on_threads(self) -> Iterator[Self]:
        threads = Threads()
        try:
            yield replace(self, executor=threads)
        finally:
            threads.close()

    def submit(
        self, function: Callable[..., Result], *arguments: Any, place: int = 0
    ) -> Held[Result]:
        """Submit a task. By default it goes to the first worker, so the model need not move."""
        handles: list[Held[Any]] = []
        task = _Task(function, [_without_handles(one, handles) for one in arguments])
        inputs = [held.future(place) for held in handles]
        return Held((self.executor.submit(task, inputs, place),))

    def replicate(self, function: Callable[..., Result], *arguments: Any) -> Held[Result]:
        """Submit a task to each worker, for a result that all need and that is slow to send."""
        places = range(self.executor.workers)
        return Held(tuple(self.submit(function, *arguments, place=k).future() for k in places))

    def wait(self, held: Held[Any]) -> None:
        while not self.executor.is_done(held.future(), _CHECK_SECONDS):
            self.check()

    def get(self, held: Held[Result]) -> Result:
        """Wait for a task, and fetch its result into this process."""
        self.wait(held)
        result: Result = self.executor.result(held.future())
        return result

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return self.get(self.submit(function, *arguments))

    def call_everywhere(self, function: Callable[[], None]) -> None:
        """Call a function on each worker, and wait: Dask drops a task whose handle is not kept."""
        for future in self.replicate(function).futures:
            self.get(Held((future,)))

    def part_of(self, held: Held[Any], name: str) -> Held[Any]:
        """Return a handle on one attribute of a result, without fetching the result."""
        return self.submit(getattr, held, name)

    def combine(
        self, function: Callable[[list[Any]], Result], pieces: Iterable[Held[Any]]
    ) -> Held[Result]:
        """Submit one task that gets several results as a list."""
        return self.submit(function, Several(pieces))

    def ahead(self, submitted: Iterable[Held[Result]], most: int) -> Iterator[Held[Result]]:
        """Take tasks from a generator, so that at most `most` are submitted and not yet yielded."""
        pending = deque[Held[Result]]()
        for held in submitted:
            pending.append(held)
            if len(pending) == most:
                self.wait(pending[0])
                yield pending.popleft()
        while pending:
            yield pending.popleft()

    def stream(self, submitted: Iterable[Held[Result]]) -> Iterator[Result]:
        """Yield some tasks' results. The next is fetched while the caller works on one."""
        return map_one_ahead(self.get, self.ahead(submitted, self.executor.width + 1))

    def blocks(
        self,
        stage: str,
        size: int,
        function: Callable[..., Result],
        *shared: Any,
        most: int | None = None,
    ) -> list[Held[Result]]:
        """Call `function(block, *shared)` on consecutive blocks of `range(size)`, and wait.

        A block is submitted only once a thread is free for it. So none waits for a busy worker, and
        the tasks of other stages do not queue up behind all the blocks.
        """
        most = most or max(_BLOCKS_A_THREAD * self.executor.width, size // _LARGE_BLOCK)
        step = max(self.block_size, -(-size // most))
        blocks = [range(start, min(start + step, size)) for start in range(0, size, step)]
        free_places = SimpleQueue[int]()
        for place in range(self.executor.width):
            free_places.put(place)

        def run(block: range) -> Held[Result]:
            place = free_places.get()
            try:
                held = self.submit(function, block, *shared, place=place)
                self.wait(held)
                return held
            finally:
                free_places.put(place)

        self.progress(stage, 0.0)
        results, dispatchers = [], ThreadPoolExecutor(self.executor.width, "dispatch")
        try:
            for held in dispatchers.map(run, blocks):
                results.append(held)
                self.progress(stage, len(results) / len(blocks))
        finally:
            dispatchers.shutdown(wait=False, cancel_futures=True)
        return results
