"""Giving freed memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Have glibc return the free pages in its heaps. With another allocator, do nothing.

    A stage's many small results leave holes there, which the next stage's large arrays cannot use.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
