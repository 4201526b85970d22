"""The failures that a caller can act on. The API and the command line each translate them once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Fault:
    """One cause of a refusal, and where it is: a field, a setting or a line of a file."""

    location: str
    message: str


class SfrError(Exception):
    """A failure whose message is meant for the user."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = list(faults)


class InvalidInputError(SfrError, ValueError):
    """The input cannot be used as it is."""


class DoubtError(SfrError):
    """A whole column can be read in two ways, as opposed to one bad row."""


class TooLargeError(SfrError):
    """The input is past a stated limit."""


class NotFoundError(SfrError):
    """No such user, item, rating or rebuild."""


class UnavailableError(SfrError):
    """The database is busy or out of reach; the same call may work later."""


def faults_of(findings: Iterable[Mapping[str, Any]]) -> list[Fault]:
    """Pydantic's findings, without the offending values, which may be secrets."""
    return [
        Fault(".".join(map(str, found["loc"])), found["msg"].removeprefix("Value error, "))
        for found in findings
    ]
