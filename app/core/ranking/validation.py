"""The temporal split of a log that the blend is fitted on."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Held
from app.core.recovery.estimate import Observations


class ValidationConfig(NamedTuple):
    held_out_share: float = 0.1
    """The latest interactions that are held out."""
    max_interactions: int = 1_000_000
    """The signals are fitted a second time on at most so many, which bounds a rebuild's time."""
    min_users: int = 10
    """With fewer users who have a past and a held-out like, the blend is not fitted."""


CONFIG = ValidationConfig()


class Observe(Protocol):
    def __call__(self, history: History, *, now: float) -> Observations: ...


@dataclass(frozen=True)
class Validation:
    log: Log
    """All interactions of the users who were last active, as many as the limit allows."""
    latest: Mask
    """The held-out part: the latest tenth, or each user's last if times are only orders."""
    observe: Observe

    @classmethod
    def of(cls, log: Log, observe: Observe) -> Self:
        times = undated_first(log.known_times)
        if not len(log):
            return cls(log, times > 0, observe)
        if log.has_ordinal_times:
            return cls(log, (times == log.last_times[log.users]) & (times > times.min()), observe)
        return cls(
            log, times > np.quantile(times, 1 - CONFIG.held_out_share, method="lower"), observe
        )

    def likes(self, among: Mask | bool = True) -> Indices:
        """The held-out rows that are likes; none if too few users with a past have any."""
        rows = np.flatnonzero(self.latest & self.log.likes & among)
        users = np.intersect1d(self.log.users[rows], self.log.sequential_users)
        return rows if len(users) >= CONFIG.min_users else rows[:0]

    def before(self, row: int, length: int | None = None) -> Observations:
        """Return the history that a row's user had just before it, or its latest `length` rows."""
        times, own = self.log.known_times, self.log.of_user(self.log.users[row])
        past = own.start + np.flatnonzero(~(times[own] >= times[row]))
        if length:
            past = past[np.argsort(undated_first(times[past]))[-length:]]
        return self.observe(self.log.history(past), now=times[row])


def of_latest_users(log: Partitioned[Log]) -> Held[Log]:
    """All rows of the users who were last active, as many as the limit allows, as one log."""
    runner = log.runner
    masks = runner.get(log.map(_activity).combine(_latest))
    parts = (runner.submit(_of_users, log.part(k), kept, place=k) for k, kept in enumerate(masks))
    return runner.combine(_concatenated, parts)


def _activity(log: Log) -> tuple[Floats, Indices]:
    return log.last_times, log.user_counts


def _latest(parts: list[tuple[Floats, Indices]]) -> list[Mask]:
    """For each partition, which of its users are kept."""
    last_times, counts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-last_times, kind="stable")
    is_kept = np.zeros(len(order), np.bool_)
    is_kept[order] = np.cumsum(counts[order]) <= CONFIG.max_interactions
    return np.split(is_kept, np.cumsum([len(one) for one, _ in parts[:-1]], dtype=int))


def _of_users(log: Log, kept: Mask) -> Log:
    return log.masked(kept[log.users])


def _concatenated(logs: list[Log]) -> Log:
    if len(logs) == 1:
        return logs[0]
    firsts = np.cumsum([0, *(len(one.user_ids) for one in logs[:-1])], dtype=np.int32)
    return replace(
        logs[0],
        user_ids=[user_id for one in logs for user_id in one.user_ids],
        users=np.concatenate([x.users + first for x, first in zip(logs, firsts, strict=True)]),
        items=np.concatenate([one.items for one in logs]),
        values=np.concatenate([one.values for one in logs]),
        times=np.concatenate([one.known_times for one in logs]),
        kinds=np.concatenate([one.kinds for one in logs]),
        has_choices_elsewhere=False,
    )
