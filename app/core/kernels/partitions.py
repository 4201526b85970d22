"""Data that is split by user, and stays where each part was made."""

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Generic, TypeVar

from app.core.kernels.runner import Held, Runner, Several

Part_co = TypeVar("Part_co", covariant=True)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Partitions(Generic[Part_co]):
    """Data in parts that are held by the workers, with methods that map a function over them.

    Of an argument that is itself `Partitions`, each call gets the part of the same users.
    """

    runner: Runner
    parts: list[Held[Part_co]]

    def map(self, function: Callable[..., Result], *arguments: Any) -> "Partitions[Result]":
        return Partitions(self.runner, list(self._submit(function, arguments)))

    def map_sparingly(
        self, function: Callable[..., Result], *arguments: Any
    ) -> "Partitions[Result]":
        """Like `map`, but leave one of the executor's threads free, and wait between the tasks."""
        most = max(self.runner.executor.width - 1, 1)
        held = self.runner.ahead(self._submit(function, arguments), most)
        return Partitions(self.runner, list(held))

    def by_thread(self, function: Callable[..., Result], *arguments: Any) -> Several[Held[Result]]:
        """Call a function once on each of the executor's threads, for that thread's share of a sum.

        In place of each `Partitions`, it gets a list of that thread's parts. So a large result is
        made and sent once for each thread, and not for each part. The number of threads decides the
        order of the additions, and with that their rounding.
        """
        threads, results = min(self.runner.executor.width, len(self.parts)), Several[Held[Result]]()
        for k in range(threads):
            inputs = (
                Several(one.parts[k::threads]) if isinstance(one, Partitions) else one
                for one in (self, *arguments)
            )
            results.append(self.runner.submit(function, *inputs, place=k))
        return results

    def sum(self, function: Callable[..., Result], *arguments: Any) -> Held[Result]:
        """Map a function over the parts, and add up its results."""
        totals = self.by_thread(partial(_sum_of_calls, function), *arguments)
        return self.runner.submit(total_of, totals)

    def gather(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Map a function over the parts, and return its results, which should be small."""
        held = self.by_thread(partial(_list_of_calls, function), *arguments)
        shares = [*map(self.runner.get, held)]
        return [shares[k % len(shares)][k // len(shares)] for k in range(len(self.parts))]

    def combine(self, function: Callable[[list[Any]], Result]) -> Held[Result]:
        """Run one task that gets all parts as a list."""
        return self.runner.combine(function, self.parts)

    def _submit(
        self, function: Callable[..., Result], arguments: tuple[Any, ...]
    ) -> Iterator[Held[Result]]:
        for k, part in enumerate(self.parts):
            own = (one.parts[k] if isinstance(one, Partitions) else one for one in arguments)
            yield self.runner.submit(function, part, *own, place=k)


def total_of(terms: Iterable[Result]) -> Result:
    """The sum of some terms. Unlike `sum`, it needs no zero, and does not copy the first."""
    return reduce(operator.add, terms)


def _calls(function: Callable[..., Any], parts: Several[Any], *arguments: Any) -> Iterator[Any]:
    """Yield the function's result for each of one thread's parts."""
    for k, part in enumerate(parts):
        yield function(part, *(one[k] if isinstance(one, Several) else one for one in arguments))


def _list_of_calls(function: Callable[..., Any], *inputs: Any) -> list[Any]:
    return list(_calls(function, *inputs))


def _sum_of_calls(function: Callable[..., Any], *inputs: Any) -> Any:
    return total_of(_calls(function, *inputs))
