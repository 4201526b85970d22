"""A log that is split by user, and the facts about the whole that a rebuild needs of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from app.core.interactions.log import Log, Pairs, density_of
from app.core.interactions.rows import VIEW, Floats, Indices
from app.core.interactions.stars import Stars
from app.core.interactions.table import Table, are_ordinal
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held, Runner
from app.core.kernels.sparse import Csr
from app.core.scale import Scale
from app.lazy import once

Rows_co = TypeVar("Rows_co", bound=Table, covariant=True)
Rows = TypeVar("Rows", bound=Table)


class _Size(NamedTuple):
    rows: int
    user_ids: int
    active_users: int
    nodes: int
    scale: Scale


@dataclass(frozen=True)
class Partitioned(Partitions[Rows_co], Generic[Rows_co]):
    """A table that is split by user. All parts have the same items and the same scale.

    The parts are in the order of their users' ids.
    """

    @staticmethod
    def of(table: Rows | Held[Rows], runner: Runner | None = None) -> "Partitioned[Rows]":
        """Wrap a whole table as a single partition."""
        runner = runner or Runner()
        return Partitioned.of_parts(runner, [runner.submit(_itself, table)])

    def derived(self, function: Callable[..., Rows], *arguments: Any) -> "Partitioned[Rows]":
        return Partitioned(self.runner, self.map(function, *arguments).shares, self.part_count)

    def __len__(self) -> int:
        return sum(one.rows for one in self._sizes)

    @property
    def user_count(self) -> int:
        """The number of user ids, with or without rows."""
        return sum(one.user_ids for one in self._sizes)

    @property
    def nodes(self) -> int:
        return self._sizes[0].nodes

    @property
    def scale(self) -> Scale:
        return self._sizes[0].scale

    @once
    def item_ids(self) -> Held[list[str]]:
        return self.runner.part_of(self.part(0), "item_ids")

    @once
    def item_counts(self) -> Indices:
        counts: Indices = self.runner.get(self.sum(attrgetter("item_counts")))
        return counts

    @once
    def item_weights(self) -> Floats | Indices:
        weights: Floats = self.runner.get(self.sum(attrgetter("item_weights")))
        return weights

    @once
    def stars(self) -> "Partitioned[Stars]":
        return self.derived(attrgetter("stars"))

    @once
    def pairs(self) -> "Partitioned[Pairs]":
        return self.derived(attrgetter("pairs"))

    @once
    def firsts(self) -> "Partitioned[Log]":
        """The log without its repeats."""
        return self.derived(Log.without_repeats)

    @once
    def has_events(self) -> bool:
        return any(self.gather(attrgetter("has_events")))

    @once
    def density(self) -> float:
        """The density of the users by items matrix, as `density_of` defines it."""
        users = sum(one.active_users for one in self._sizes)
        return density_of(len(self), users, int(np.count_nonzero(self.item_counts)))

    @once
    def first_time(self) -> float | None:
        """The earliest time; None if no row has one."""
        first = min(self.gather(_first_time))
        return None if first == np.inf else first

    @once
    def has_ordinal_times(self) -> bool:
        if self.first_time is None:
            return False
        starters, rows = np.sum(self.gather(Table.count_at, self.first_time), axis=0)
        return are_ordinal(starters, rows, self.user_count)

    @once
    def has_sequences(self) -> bool:
        """Whether any user has rows of different times."""
        return any(self.gather(_has_sequences))

    def as_feedback(self) -> "Partitioned[Log]":
        """The log without what was dismissed, in parts that know whether there are only views."""
        feedback = self.derived(Log.without_dismissed)
        have_choices = feedback.gather(_has_choices)
        if all(have_choices) or not any(have_choices):
            return feedback
        return feedback.derived(_among_choices)

    @once
    def _sizes(self) -> list[_Size]:
        return self.gather(_size)


class UserItemMatrix(NamedTuple):
    """The whole users by items matrix, and its transpose."""

    by_user: Held[Csr]
    by_item: Held[Csr]


def matrix_of(parts: Partitions[Csr], nodes: int) -> UserItemMatrix:
    """Join the partitions of a matrix on each worker, for a stage that goes item by item."""
    by_user = parts.all_gather(Csr.stack)
    return UserItemMatrix(by_user, parts.runner.replicate(Csr.transposed, by_user, nodes))


def _itself(table: Rows) -> Rows:
    return table


def _size(table: Table) -> _Size:
    active = int(np.count_nonzero(table.user_counts))
    return _Size(len(table), len(table.user_ids), active, table.nodes, table.scale)


def _first_time(table: Table) -> float:
    return np.inf if table.times is None else float(np.fmin.reduce(table.times, initial=np.inf))


def _has_sequences(table: Table) -> bool:
    return bool(len(table.sequential_users))


def _has_choices(log: Log) -> bool:
    return bool((log.kinds != VIEW).any())


def _among_choices(log: Log) -> Log:
    return log if _has_choices(log) else replace(log, has_choices_elsewhere=True)
