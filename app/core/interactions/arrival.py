"""The times that interactions get when they are sent, and how a retry is recognised.

An event with a time of its own can be sent any number of times, since it is the same event. One
without a time, or with a time in the future, is *stamped* with the present, so its retry would look
like a new event. A user's stamped events are therefore a retry if they only say again what that
user did last, within a minute. They then keep the times that they got at first.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from app.clock import stamped
from app.core.interactions.occasions import RETRY_SECONDS
from app.core.interactions.rows import Interaction, Kind

ReadRecent = Callable[[set[str], float], Iterable[Interaction]]
"""Gives these users' stored events from this time on. It may give other rows of theirs too."""

_Times = dict[tuple[str, Kind], float]
"""A time for each item and kind of one user."""


def with_times(sent: Sequence[Interaction], read_recent: ReadRecent) -> list[Interaction]:
    """Return the `sent` rows in their order, each with the time under which it counts."""
    times = stamped([row.timestamp for row in sent])
    rows = [Interaction(*row[:3], time, row.value) for row, time in zip(sent, times, strict=True)]
    stamped_events: dict[str, list[int]] = defaultdict(list)
    for at, row in enumerate(sent):
        if row.kind != "rating" and row.timestamp != times[at]:
            stamped_events[row.user_id].append(at)
    if not stamped_events:
        return rows

    now = max(times)
    stored = _times_around(now, read_recent({*stamped_events}, now - RETRY_SECONDS))
    dated = _times_around(now, (row for at, row in enumerate(sent) if row.timestamp == times[at]))
    for user_id, positions in stamped_events.items():
        keys = [(rows[at].item_id, rows[at].kind) for at in positions]
        if _is_a_retry({*keys}, stored[user_id], dated[user_id]):
            for at, key in zip(positions, keys, strict=True):
                rows[at] = rows[at]._replace(timestamp=stored[user_id][key])
    return rows


def _times_around(now: float, rows: Iterable[Interaction]) -> dict[str, _Times]:
    """For each user, the latest time of each item and kind of event that is near to `now`."""
    latest: dict[str, _Times] = defaultdict(dict)
    for user_id, item_id, kind, time, _ in rows:
        if kind != "rating" and time is not None and abs(now - time) <= RETRY_SECONDS:
            latest[user_id][item_id, kind] = max(time, latest[user_id].get((item_id, kind), time))
    return latest


def _is_a_retry(keys: set[tuple[str, Kind]], stored: _Times, dated: _Times) -> bool:
    """Report whether all `keys` are stored, and no other event, stored or sent, is later."""
    if not keys <= stored.keys():
        return False
    earliest = min(stored[key] for key in keys)
    others = (time for key, time in [*stored.items(), *dated.items()] if key not in keys)
    return all(time <= earliest for time in others)
