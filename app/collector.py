"""Tuning Python's garbage collector."""

import gc


def relax_collector() -> None:
    """Make garbage collection rare, and keep it off the libraries that are loaded by now.

    Its default of a pass per 700 new objects would cost an import a tenth of its time.
    """
    gc.freeze()
    gc.set_threshold(20_000)
