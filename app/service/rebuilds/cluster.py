"""Running a rebuild's tasks on a Dask cluster."""

import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from app.core.kernels.runner import Runner
from app.errors import SfrError
from app.service.rebuilds.parcels import run_pickled

_WAIT_SECONDS = 30
_PROBE_SECONDS = 1


@contextmanager
def open_runner(scheduler: str | None, runner: Runner) -> Iterator[Runner]:
    """The runner on Dask if a scheduler is given, and else on local threads."""
    if scheduler is None:
        with runner.on_threads() as local:
            yield local
        return
    try:
        from distributed import Client
    except ImportError:
        raise SfrError("SFR_DASK_SCHEDULER needs the package's `dask` extra") from None
    try:
        client = Client(scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except OSError as error:
        raise SfrError("the scheduler at SFR_DASK_SCHEDULER cannot be reached") from error
    # A partition that is sent is a part of its task, so that the scheduler can make it again.
    warnings.filterwarnings("ignore", "Sending large graph")
    with client:
        yield replace(runner, executor=_Dask(client))


class _Dask:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._wait_for_a_worker()
        threads = client.nthreads()
        self._addresses = sorted(threads)
        self.workers, self.width = max(len(threads), 1), max(sum(threads.values()), 1)
        # Fetching through the scheduler would copy the whole snapshot once more.
        self._fetches_directly = all(client.sync(_is_in_reach, client, one) for one in threads)

    def submit(self, task: Callable[..., Any], inputs: list[Any], place: int) -> Any:
        from distributed.protocol.pickle import dumps

        where = {}
        if self._addresses:
            worker = self._addresses[place % len(self._addresses)]
            where = {"workers": [worker], "allow_other_workers": True}
        key = f"{task}-{uuid.uuid4().hex}"  # Dask estimates durations by the name.
        # With its default `fifo_timeout`, Dask runs a task before those that came just earlier.
        return self._client.submit(
            run_pickled, dumps(task), *inputs, key=key, fifo_timeout=0, **where
        )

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
            self._wait_for_a_worker()
        return bool(future.done())

    def result(self, future: Any) -> Any:
        if future.cancelled():  # Dask drops a task whose input has failed, and keeps no cause.
            raise SfrError("a task failed on the Dask cluster; its worker's log has the cause")
        return self._client.gather(future, direct=self._fetches_directly).content

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise SfrError(f"the Dask cluster had no worker for {_WAIT_SECONDS} s") from None


async def _is_in_reach(client: Any, address: str) -> bool:
    """Whether this process can connect to a worker. A firewall may allow only the scheduler."""
    from distributed.comm import connect

    try:
        connection = await connect(address, timeout=_PROBE_SECONDS, **client.connection_args)
    except OSError:
        return False
    await connection.close()
    return True
