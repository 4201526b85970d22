"""Data that is split by user, and stays where each part was made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from app.core.kernels.runner import Held, Runner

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

    def sum(self, function: Callable[..., Result], *arguments: Any) -> Held[Result]:
        return self.runner.sum(self._submit(function, arguments))

    def gather(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Map a function over the parts, and return its results, which should be small."""
        return [*map(self.runner.get, self.map(function, *arguments).parts)]

    def stream(self, function: Callable[..., Result], *arguments: Any) -> Iterator[Result]:
        """Map a function over the parts, and yield its results one at a time."""
        return self.runner.stream(self._submit(function, arguments))

    def combine(self, function: Callable[[list[Any]], Result]) -> Held[Result]:
        """Run one task that gets all parts as a list."""
        return self.runner.combine(function, self.parts)

    def _submit(
        self, function: Callable[..., Result], arguments: tuple[Any, ...]
    ) -> Iterator[Held[Result]]:
        for k, part in enumerate(self.parts):
            own = (one.parts[k] if isinstance(one, Partitions) else one for one in arguments)
            yield self.runner.submit(function, part, *own, place=k)
