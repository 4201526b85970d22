"""Data that is split by user, and stays where each part was made."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Generic, Self, TypeVar

from app.core.kernels.runner import Held, Runner, Several

Part_co = TypeVar("Part_co", covariant=True)
Result = TypeVar("Result")


class _Share(list[Any]):
    """The parts that one thread works on. Of `n` threads, the `k`-th has `parts[k::n]`."""


@dataclass(frozen=True)
class Partitions(Generic[Part_co]):
    """Data in parts that are held by the workers, with methods that map a function over them.

    The parts are dealt out to the executor's threads, and a task works through one thread's
    *share* of them. So the number of tasks does not grow with the data.

    Of an argument that is itself `Partitions`, each call gets the part of the same users.
    """

    runner: Runner
    shares: list[Held[_Share]]
    part_count: int

    @classmethod
    def of_parts(cls, runner: Runner, parts: Sequence[Held[Any]]) -> Self:
        """Deal out some parts. They stay on their workers if part `k` was made with `place=k`."""
        threads = min(runner.executor.width, len(parts))
        shares = [
            runner.submit(_Share, Several(parts[k::threads]), place=k) for k in range(threads)
        ]
        return cls(runner, shares, len(parts))

    def part(self, number: int) -> Held[Part_co]:
        position, place = divmod(number, len(self.shares))
        return self.runner.submit(operator.getitem, self.shares[place], position, place=place)

    def map(self, function: Callable[..., Result], *arguments: Any) -> "Partitions[Result]":
        shares = self.by_thread(partial(_share_of_calls, function), *arguments)
        return Partitions(self.runner, shares, self.part_count)

    def map_sparingly(
        self, function: Callable[..., Result], *arguments: Any
    ) -> "Partitions[Result]":
        """Like `map`, but keep one of several threads free for other work.

        It blocks, since it submits a further task only once an earlier one is done.
        """
        most = max(self.runner.executor.width - 1, 1)
        tasks = self._submit(partial(_share_of_calls, function), arguments)
        return Partitions(self.runner, list(self.runner.ahead(tasks, most)), self.part_count)

    def by_thread(self, function: Callable[..., Result], *arguments: Any) -> Several[Held[Result]]:
        """Call a function once on each share, such as for that thread's term of a sum.

        In place of each `Partitions`, it gets a list of that thread's parts. So a large result is
        made and sent once for each thread, and not for each part. The number of threads decides the
        order of the additions, and with that their rounding.
        """
        return Several(self._submit(function, arguments))

    def sum(self, function: Callable[..., Result], *arguments: Any) -> Held[Result]:
        """Map a function over the parts, and add up its results."""
        totals = self.by_thread(partial(_sum_of_calls, function), *arguments)
        return self.runner.submit(total_of, totals)

    def gather(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Map a function over the parts, and return its results, which should be small."""
        return _in_order([*map(self.runner.get, self.map(function, *arguments).shares)])

    def combine(self, function: Callable[[list[Any]], Result]) -> Held[Result]:
        """Run one task that gets all parts as a list."""
        return self.runner.combine(partial(_call_in_order, function), self.shares)

    def all_gather(self, function: Callable[[list[Any]], Result]) -> Held[Result]:
        """Run `combine` on every worker. Each fetches only the parts that it lacks."""
        return self.runner.replicate(partial(_call_in_order, function), Several(self.shares))

    def _submit(
        self, function: Callable[..., Result], arguments: tuple[Any, ...]
    ) -> Iterator[Held[Result]]:
        for k, share in enumerate(self.shares):
            own = (one.shares[k] if isinstance(one, Partitions) else one for one in arguments)
            yield self.runner.submit(function, share, *own, place=k)


def total_of(terms: Iterable[Result]) -> Result:
    """The sum of some terms. Unlike `sum`, it needs no zero, and does not copy the first."""
    return reduce(operator.add, terms)


def _calls(function: Callable[..., Any], parts: _Share, *arguments: Any) -> Iterator[Any]:
    """Yield the function's result for each of one thread's parts."""
    for k, part in enumerate(parts):
        yield function(part, *(one[k] if isinstance(one, _Share) else one for one in arguments))


def _share_of_calls(function: Callable[..., Any], *inputs: Any) -> _Share:
    return _Share(_calls(function, *inputs))


def _sum_of_calls(function: Callable[..., Any], *inputs: Any) -> Any:
    return total_of(_calls(function, *inputs))


def _in_order(shares: list[_Share]) -> list[Any]:
    """The parts of all shares, in their own order."""
    threads = len(shares)
    return [shares[k % threads][k // threads] for k in range(sum(map(len, shares)))]


def _call_in_order(function: Callable[[list[Any]], Result], shares: list[_Share]) -> Result:
    return function(_in_order(shares))
