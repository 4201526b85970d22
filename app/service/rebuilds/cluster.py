"""Running a rebuild's blocks on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from app.core.kernels.runner import Executor, on_threads
from app.errors import SfrError

_WAIT_SECONDS = 30


@contextmanager
def open_executor(scheduler: str | None, check: Callable[[], None]) -> Iterator[Executor]:
    """Dask if a scheduler is given, else local threads. `check` may raise to end a long wait."""
    if scheduler is None:
        yield on_threads
        return
    try:
        from distributed import Client
    except ImportError:
        raise SfrError("SFR_DASK_SCHEDULER needs the package's `dask` extra") from None
    try:
        client = Client(scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except OSError as error:
        raise SfrError("the scheduler at SFR_DASK_SCHEDULER cannot be reached") from error

    def result(future: Any) -> Any:
        while not future.done():
            check()
            try:
                client.wait_for_workers(1, timeout=_WAIT_SECONDS)
            except TimeoutError:
                raise SfrError(f"the Dask cluster had no worker for {_WAIT_SECONDS} s") from None
            with suppress(TimeoutError):
                future.exception(timeout=1)
        return future.result()

    def on_dask(
        function: Callable[[Any, range], Any], shared: Any, blocks: Sequence[range]
    ) -> Iterator[Any]:
        # A task rather than scattered data: the scheduler can then make it again, should the
        # workers that hold it die. Its size is what Dask warns of.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(_Parcel(shared), pure=False)
        return map(result, [client.submit(function, held, block, pure=False) for block in blocks])

    with client:
        yield on_dask


class _Parcel:
    """A task that returns its content, which Dask would otherwise take apart as arguments."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def __call__(self) -> Any:
        return self._content
