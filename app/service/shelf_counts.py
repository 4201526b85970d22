"""Counting the lists that each shelf of a site serves, and the events that come from it."""

import threading
from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter

from app.core.interactions.rows import EVENT_KINDS, EventKind

MAX_SHELVES = 100
"""In one process. Every name costs Prometheus several series, and callers choose the names."""
OTHER = "other"

COUNTS = CollectorRegistry()
_LISTS = Counter("sfr_shelf_lists", "Lists served for a shelf.", ["shelf"], registry=COUNTS)
_EVENTS = Counter(
    "sfr_shelf_events", "Events accepted from a shelf.", ["shelf", "kind"], registry=COUNTS
)
_names: set[str] = set()
_lock = threading.Lock()


def control_name(shelf: str) -> str:
    """The name under which a shelf's control group is counted."""
    return f"{shelf}-control"


def count_list(shelf: str | None) -> None:
    if shelf:
        _LISTS.labels(_label(shelf)).inc()


def count_events(events: Iterable[tuple[str | None, EventKind]]) -> None:
    for shelf, kind in events:
        if shelf:
            _EVENTS.labels(_label(shelf), kind).inc()


def _label(shelf: str) -> str:
    """Return a shelf's label in the metrics, which is `OTHER` once there are too many.

    A new shelf's counters are all created at 0, or Prometheus would miss its first purchase.
    """
    with _lock:
        if shelf not in _names:
            shelf = shelf if len(_names) < MAX_SHELVES else OTHER
            _names.add(shelf)
            _LISTS.labels(shelf)
            for kind in EVENT_KINDS:
                _EVENTS.labels(shelf, kind)
    return shelf
