"""Running a rebuild's tasks on a Dask cluster."""

import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from app.core.kernels.runner import Runner
from app.errors import SfrError
from app.service.rebuilds.parcels import run_pickled

_WAIT_SECONDS = 30


@contextmanager
def open_runner(scheduler: str | None, runner: Runner) -> Iterator[Runner]:
    """The runner on Dask if a scheduler is given, and else on local threads.

    Dask is connected to in the background. The first task waits for that, and raises its error.
    """
    if scheduler is None:
        with runner.on_threads() as local:
            yield local
        return
    with ExitStack() as closing, ThreadPoolExecutor(1, "connect") as beside:
        yield replace(runner, executor=_Dask(beside.submit(_connect, scheduler, closing)))


class _Cluster(NamedTuple):
    client: Any
    threads: dict[str, int]
    """The number of each worker's threads, by its address."""


def _connect(scheduler: str, closing: ExitStack) -> _Cluster:
    try:
        from distributed import Client
    except ImportError:
        raise SfrError("SFR_DASK_SCHEDULER needs the package's `dask` extra") from None
    try:
        client = Client(scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except OSError as error:
        raise SfrError("the scheduler at SFR_DASK_SCHEDULER cannot be reached") from error
    closing.callback(client.close)
    # A partition that is sent is a part of its task, so that the scheduler can make it again.
    warnings.filterwarnings("ignore", "Sending large graph")
    _wait_for_a_worker(client)
    return _Cluster(client, client.nthreads())


def _wait_for_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        raise SfrError(f"the Dask cluster had no worker for {_WAIT_SECONDS} s") from None


class _Dask:
    """An executor that runs tasks on the workers of a Dask cluster."""

    def __init__(self, connecting: Future[_Cluster]) -> None:
        self._connecting = connecting

    @property
    def workers(self) -> int:
        return max(len(self._cluster.threads), 1)

    @property
    def width(self) -> int:
        return max(sum(self._cluster.threads.values()), 1)

    @property
    def _cluster(self) -> _Cluster:
        return self._connecting.result()

    def submit(self, task: Callable[..., Any], inputs: list[Any], place: int) -> Any:
        client, addresses = self._cluster.client, sorted(self._cluster.threads)
        from distributed.protocol.pickle import dumps

        where = {}
        if addresses:
            where = {"workers": [addresses[place % len(addresses)]], "allow_other_workers": True}
        key = f"{task}-{uuid.uuid4().hex}"  # Dask estimates durations by the name.
        # Without `fifo_timeout`, Dask would run a task before those that came just earlier.
        return client.submit(run_pickled, dumps(task), *inputs, key=key, fifo_timeout=0, **where)

    def is_done(self, future: Any, timeout: float) -> bool:
        # A timeout in Dask's own waits raises an error that stays in a reference cycle. That would
        # keep the callers' variables alive, and with them their results on the workers.
        settled = threading.Event()

        def notice(changed: Any) -> None:
            if changed.done():  # Dask also calls back for a result that was lost.
                settled.set()

        if not future.done():
            future.add_done_callback(notice)
            settled.wait(timeout)
        if not future.done():
            _wait_for_a_worker(self._cluster.client)
        return bool(future.done())

    def result(self, future: Any) -> Any:
        if future.cancelled():  # Dask drops a task whose input has failed, and keeps no cause.
            raise SfrError("a task failed on the Dask cluster; its worker's log has the cause")
        return future.result().content
