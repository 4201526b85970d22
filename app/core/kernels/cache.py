"""The disk cache of compiled kernels, which also works where it can only be read.

numba passes over a cache folder that it cannot write to. A container with a read-only root, or with
another user id than its image's, would then ignore the kernels that were compiled into the image.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching


class _ConfiguredFolder(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """Accept `NUMBA_CACHE_DIR` without numba's trial write."""


class _PackageFolder(caching.InTreeCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """Accept the module's `__pycache__` without numba's trial write."""


class _PreferredFolder(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_ConfiguredFolder, _PackageFolder)


class _PreferredCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache that numba would choose if it could write everywhere."""

    _impl_class = _PreferredFolder


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Loads a kernel from the preferred folder, even if that is read-only.

    A kernel that is missing there, as on another kind of processor, is saved in the first folder
    that numba can write to. If there is none, that kernel is compiled at each start.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._preferred = _open_cache(_PreferredCache, function)
        self._writable = _open_cache(caching.FunctionCache, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in (self._preferred, self._writable):
            with suppress(OSError):  # Another user's files may be unreadable.
                if (compiled := cache.load_overload(signature, context)) is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # On a full disk, the kernel still runs from memory.
            self._writable.save_overload(signature, compiled)


def _open_cache(kind: Any, function: Callable[..., Any]) -> Any:
    """A cache of this kind, or one that holds nothing if numba finds no folder for it."""
    try:
        return kind(function)
    except RuntimeError:
        return caching.NullCache()
