"""The ways to divide a log into training data and test rows."""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from app.core.interactions.log import Log
from app.core.interactions.occasions import days_of
from app.core.interactions.rows import RATING, VIEW, undated_first
from app.core.kernels.arrays import Floats, Mask
from app.errors import InvalidInputError
from app.evaluation import protocol
from app.evaluation.folds import Catalog, Fold


def hold_out(log: Log, catalog: Catalog, seed: str) -> Fold:
    """Hold out a fifth of the pairs by their hash, so a pair keeps its side as the data grows."""
    pairs = log.pairs
    users = np.array(pairs.user_ids, object)[pairs.users]
    items = np.array(pairs.item_ids, object)[pairs.items]
    keys = (f"{seed}:{user}:{item}".encode() for user, item in zip(users, items, strict=True))
    hashes = b"".join(hashlib.blake2b(key, digest_size=8).digest() for key in keys)
    held = np.frombuffer(hashes, dtype=">u8") % 5 == 0
    if len(held) >= 50 and held.min() == held.max():  # One side of this very split, given again.
        return hold_out(pairs, catalog, f"{seed} again")
    return hold_out_pairs(pairs, held, catalog)


def hold_out_pairs(pairs: Log, held: Mask, catalog: Catalog) -> Fold:
    """Test on the `held` pairs. They are not later than the rest, so the times are dropped."""
    pairs = pairs.without_times()
    return Fold.of(pairs.subset(~held), pairs.masked(held & _is_testable(pairs)), catalog)


def new_items(log: Log, catalog: Catalog) -> Fold | None:
    """Hold out the items whose id's CRC-32 divides by 5; None if that leaves one side empty."""
    pairs = log.pairs
    held = _one_in(5, pairs.item_ids)[pairs.items]
    if held.all() or not held.any():
        return None
    return hold_out_pairs(pairs, held, catalog.of_items(pairs.item_ids))


def given_test(log: Log, user_ids: Sequence[str], item_ids: Sequence[str], truth: Floats) -> Fold:
    """Train on all of a log, and test on the rows of a test file, in their order."""
    train, times = log.pairs.without_times(), np.full(len(truth), np.nan)
    users, items = np.array(user_ids, object), np.array(item_ids, object)
    return Fold(train, users, items, truth, times, train.scale.top_quarter, Catalog())


def replay(log: Log, catalog: Catalog, cuts: Sequence[float] | None = None) -> Iterator[Fold]:
    """A fold for each cut in time, which tests the rows up to the next cut. No repeat is tested.

    Ordinal times allow only one fold, which tests every user's last item.
    """
    if log.times is None:
        raise InvalidInputError(
            "a replay needs times, and none were found; name their column with "
            "--columns timestamp=NAME"
        )
    log = _without_events_of_rated_pairs(log).as_stored()
    periods = _last_items(log) if log.has_ordinal_times else _between_cuts(log, cuts)
    testable = _is_testable(log) & ~log.is_repeat
    periods = [(past, now) for past, now in periods if past.any() and (now & testable).any()]
    if not periods:
        raise InvalidInputError("too few ratings or events are later than others for a replay")
    catalog = catalog.of_items(log.item_ids)
    for past, now in periods:
        fold = Fold.of(log.subset(past), log.masked(now & testable), catalog)
        fold = replace(fold, histories=log, relevant_from=replay_relevant_from(log))
        yield fold.sample_rows(protocol.CONFIG.max_test_rows)


def replay_relevant_from(log: Log) -> float:
    """The lowest relevant rating. The published protocol for the last item counts every rating."""
    return log.scale.low if log.has_ordinal_times else log.scale.top_quarter


def next_order(log: Log, catalog: Catalog) -> Fold | None:
    """Cut in time, and test what each known user chose on their first day after the cut."""
    past = _before_repeats_cut(log)
    later = ~past & log.likes & np.isin(log.users, log.users[past])
    days, first_days = days_of(log.known_times), np.full(len(log.user_ids), np.inf)
    np.minimum.at(first_days, log.users[later], days[later])
    fold = _with_repeats(log.subset(past), log, later & (days == first_days[log.users]), catalog)
    return fold and _each_item_once(replace(fold, by_day=True))


def next_click(log: Log, catalog: Catalog, sessions: Log | None = None) -> Fold | None:
    """Test the events that follow another of their user's.

    Those are in the given `sessions`; or else after a cut in time, or, with ordinal times, in the
    sessions whose id's CRC-32 divides by 10.
    """
    if sessions is not None:
        fold = _with_repeats(log, sessions, _follows_another(sessions), catalog)
        return fold and _each_item_once(fold)
    if log.has_ordinal_times:
        past = ~_one_in(10, log.user_ids)[log.users]
    else:
        past = _before_repeats_cut(log)
    fold = _with_repeats(log.subset(past), log, ~past & _follows_another(log), catalog)
    return fold and _each_item_once(fold.sample_rows(protocol.CONFIG.max_test_rows))


def _is_testable(log: Log) -> Mask:
    """Which rows are ratings, likes and uses, and so neither views nor dismissals."""
    return np.asarray(log.likes | (log.kinds == RATING))


def _one_in(count: int, ids: list[str]) -> Mask:
    return np.array([zlib.crc32(one.encode()) % count == 0 for one in ids], np.bool_)


def _without_events_of_rated_pairs(log: Log) -> Log:
    """Drop the events that would give a later rating of the same item away."""
    if not log.has_events:
        return log
    is_rating = log.kinds == RATING
    return log.masked(is_rating | ~np.isin(log.pair_keys, log.pair_keys[is_rating]))


def _between_cuts(log: Log, cuts: Sequence[float] | None) -> list[tuple[Mask, Mask]]:
    """For each cut, the rows before it and the rows from it to the next."""
    times = undated_first(log.known_times)
    first_times = np.sort(times[~log.is_repeat])
    shares = np.array(cuts or protocol.CONFIG.replay_cuts)
    edges = [*first_times[(len(first_times) * shares).astype(int)], np.inf]
    return [(times < start, (start <= times) & (times < end)) for start, end in pairwise(edges)]


def _last_items(log: Log) -> list[tuple[Mask, Mask]]:
    times, last = undated_first(log.known_times), log.last_times[log.users]
    return [(times < last, times == last)]


def _before_repeats_cut(log: Log) -> Mask:
    times = log.known_times
    return np.asarray(~(times >= np.nanquantile(times, protocol.CONFIG.repeats_cut)))


def _follows_another(log: Log) -> Mask:
    """Which rows are likes, uses or views that are later than their user's first row."""
    first_times = np.full(len(log.user_ids), np.inf)
    np.fmin.at(first_times, log.users, log.known_times)
    is_wanted = log.likes | (log.kinds == VIEW)
    return np.asarray(is_wanted & (log.known_times > first_times[log.users]))


def _with_repeats(train: Log, log: Log, tested: Mask, catalog: Catalog) -> Fold | None:
    """A fold that tests some rows of `log`, all of them relevant; None if a side is empty."""
    if not (len(train) and tested.any()):
        return None
    fold = Fold.of(train, log.masked(tested), catalog.of_items(train.item_ids + log.item_ids))
    return replace(fold, histories=log, relevant_from=-np.inf)


def _each_item_once(fold: Fold) -> Fold:
    """Keep only the first test row of each item in a case."""
    firsts = [rows[np.unique(fold.item_ids[rows], return_index=True)[1]] for rows in fold.cases()]
    return fold.where(np.sort(np.concatenate(firsts)))
