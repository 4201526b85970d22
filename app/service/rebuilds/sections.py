"""Fetching a snapshot from the worker that holds the model, in sections that take little memory."""

import uuid
from collections.abc import Iterator
from typing import NamedTuple

from app.core.kernels.runner import Held, Runner, map_one_ahead
from app.core.model import Model
from app.errors import UnavailableError
from app.store.snapshot import Snapshot


class _Stamped(NamedTuple):
    """A snapshot with a random stamp, which changes if a worker dies and it is computed again.

    On another kind of processor its bytes may differ, so they must not be mixed with the first.
    """

    stamp: str
    snapshot: Snapshot


def _stamped(model: Model) -> _Stamped:
    return _Stamped(uuid.uuid4().hex, Snapshot.of(model))


def _stamp_and_size(file: _Stamped) -> tuple[str, int]:
    return file.stamp, file.snapshot.size


def _section(file: _Stamped, start: int, size: int) -> _Stamped:
    return _Stamped(file.stamp, file.snapshot.section(start, size))


def snapshot_sections(
    runner: Runner, model: Held[Model], step: int
) -> tuple[int, Iterator[Snapshot]]:
    """Return the size of a model's snapshot, and an iterator over its sections of `step` bytes.

    The tasks that make the sections are all submitted now, so that they do not queue behind longer
    ones. The iterator raises if a worker has died and the snapshot was made again.
    """
    file = runner.submit(_stamped, model)
    stamp, size = runner.call(_stamp_and_size, file)
    sections = [runner.submit(_section, file, start, step) for start in range(0, size, step)]

    def fetch(held: Held[_Stamped]) -> Snapshot:
        section = runner.get(held)
        if section.stamp != stamp:
            raise UnavailableError("a Dask worker died while the graph was being published")
        return section.snapshot

    return size, map_one_ahead(fetch, sections)
