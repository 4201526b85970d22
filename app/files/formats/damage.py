"""Refusing a file that a library cannot read."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.errors import InvalidInputError, SfrError


@contextmanager
def readable_as(name: str) -> Iterator[None]:
    """Turn any exception into a refusal: pyarrow and openpyxl raise anything for a damaged file."""
    try:
        yield
    except SfrError:
        raise
    except Exception as error:
        if isinstance(error.__cause__, SfrError):  # openpyxl wraps what it meets while loading.
            raise error.__cause__ from None
        raise InvalidInputError(f"this {name} file is damaged: {error}") from error
