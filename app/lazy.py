"""Two kinds of `cached_property`, without the lock that Python 3.11 shares among all instances.

With that lock, one user's long solve would hold up the same step of every other request.
`lazy` has no lock. `once` has one for each instance and property. It is for a value that is slow to
get, and that several threads ask for at the same time.
"""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

__all__ = ["lazy", "once"]

if TYPE_CHECKING:
    from functools import cached_property as lazy
    from functools import cached_property as once
else:

    class lazy:  # noqa: N801
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: object, _owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self._compute.__name__] = self._compute(instance)
            return value

    class once(lazy):  # noqa: N801
        def __get__(self, instance: object, _owner: type | None = None) -> Any:
            if instance is None:
                return self
            name, known = self._compute.__name__, instance.__dict__
            with known.setdefault(f"_{name}_lock", threading.Lock()):
                return known[name] if name in known else super().__get__(instance)
