"""Retention: forgetting visitors who have not returned, and dropping old events."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial

from sqlalchemy import Connection

from app.core.interactions.occasions import DAY
from app.core.scale import Scale
from app.errors import InvalidInputError, UnavailableError
from app.service.context import Context
from app.settings import Settings
from app.store import retention, users
from app.store.retention import Cutoffs

log = logging.getLogger(__name__)

# A transaction over this many users and rows holds up other writers for some tens of milliseconds.
_USERS_AT_ONCE = 300
_ROWS_AT_ONCE = 2000
_INTERVAL_SECONDS = 3600.0
_RETRY_SECONDS = 60.0


@dataclass
class Pruned:
    visitors: int = 0
    """The users who had only viewed, and are forgotten."""
    events: int = 0
    """The combinations of user, item and kind that are gone, the visitors' included."""
    earlier_days: int = 0
    """The stored repeats and values that are gone, of those events or of ones that stay."""


def _is_on(settings: Settings) -> bool:
    return bool(settings.forget_visitors_after_days or settings.drop_events_after_days)


def prune(
    context: Context, *, dry_run: bool = False, stop: threading.Event | None = None
) -> Pruned:
    """Delete what has expired, in short transactions with pauses for other writers.

    The counts are of what had expired when each user was first looked at.
    """
    cutoffs, stop = _cutoffs(context.settings), stop or threading.Event()
    pruned, after = Pruned(), ""
    while not stop.is_set():
        with context.database.connect() as connection:
            user_ids = users.page(connection, _USERS_AT_ONCE, after=after)
            expired = retention.find(connection, user_ids, cutoffs)
        if not user_ids:
            break
        after = user_ids[-1]
        pruned.visitors += len(expired.visitors)
        pruned.events += expired.events
        pruned.earlier_days += expired.earlier_days
        affected = [] if dry_run else [*expired.visitors, *expired.with_old_events]
        has_more = bool(affected)
        while has_more and not stop.is_set():
            started = time.monotonic()
            has_more = context.write(affected, partial(_remove_some, affected, cutoffs))
            stop.wait(time.monotonic() - started)
    return pruned


@contextmanager
def pruning_meanwhile(context: Context) -> Iterator[None]:
    """If retention is on, prune on a thread of its own for as long as the block runs."""
    if not _is_on(context.settings):
        yield
        return
    stop = threading.Event()
    thread = threading.Thread(target=_keep_pruning, args=(context, stop), name="pruner")
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _keep_pruning(context: Context, stop: threading.Event) -> None:
    """Prune now and then every hour, until `stop` is set."""
    while not stop.is_set():
        pause = _INTERVAL_SECONDS
        try:
            log.info("pruned", extra=asdict(prune(context, stop=stop)))
        except UnavailableError as error:
            log.warning("pruning waits for the database: %s", error)
            pause = _RETRY_SECONDS
        except Exception:
            log.exception("pruning failed")
        stop.wait(pause)


def _remove_some(user_ids: list[str], cutoffs: Cutoffs, connection: Connection, _: Scale) -> bool:
    """Delete a batch of these users' expired rows, and report whether more may be left.

    It looks them up again under the users' locks, since a visitor may have returned meanwhile.
    """
    expired = retention.find(connection, user_ids, cutoffs)
    return retention.remove_some(connection, expired, cutoffs, _ROWS_AT_ONCE)


def _cutoffs(settings: Settings) -> Cutoffs:
    if not _is_on(settings):
        raise InvalidInputError(
            "nothing expires: set SFR_FORGET_VISITORS_AFTER_DAYS or SFR_DROP_EVENTS_AFTER_DAYS"
        )
    now = time.time()
    periods = settings.forget_visitors_after_days, settings.drop_events_after_days
    return Cutoffs(*(None if days is None else now - days * DAY for days in periods))
