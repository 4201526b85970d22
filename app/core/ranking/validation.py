"""The temporal split of a log that the blend is fitted on."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Indices, Mask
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
        order = np.argsort(-log.last_times, kind="stable")
        kept = order[np.cumsum(log.user_counts[order]) <= CONFIG.max_interactions]
        log = log if len(kept) == len(order) else log.masked(np.isin(log.users, kept))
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
        """A row's user just before it, known by all their earlier rows or the latest `length`."""
        times, own = self.log.known_times, self.log.of_user(self.log.users[row])
        past = own.start + np.flatnonzero(~(times[own] >= times[row]))
        if length:
            past = past[np.argsort(undated_first(times[past]))[-length:]]
        return self.observe(self.log.history(past), now=times[row])
