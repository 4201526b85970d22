"""Ratings to learn from, and ratings to be tested on."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from app.core.interactions.log import Log
from app.core.interactions.rows import RATING, Interaction
from app.core.kernels.arrays import Floats, Mask
from app.errors import InvalidInputError
from app.evaluation.served import Contents


@dataclass(frozen=True)
class Split:
    """Training ratings, and test rows in their given order, which may have new users and items."""

    train: Log
    user_ids: list[str]
    item_ids: list[str]
    truth: Floats
    """NaN for a like or a use."""
    contents: Contents = field(default_factory=dict)

    @classmethod
    def of(cls, ratings: Log, held: Mask, contents: Contents) -> "Split":
        test = ratings.masked(held & is_testable(ratings))
        users = np.array(ratings.user_ids, dtype=object)[test.users]
        items = np.array(ratings.item_ids, dtype=object)[test.items]
        return cls(ratings.subset(~held), list(users), list(items), test.ratings, contents)

    def __post_init__(self) -> None:
        if not (len(self.train) and len(self.truth)):
            raise InvalidInputError("there are too few ratings or events to train and to test on")

    def where(self, kept: Mask) -> "Split":
        """The same split with only some of the test rows."""
        at = np.flatnonzero(kept).tolist()
        user_ids, item_ids = [self.user_ids[k] for k in at], [self.item_ids[k] for k in at]
        return Split(self.train, user_ids, item_ids, self.truth[at], self.contents)

    def rated(self) -> "Split":
        """The same split without the test events."""
        return self.where(~np.isnan(self.truth))

    def whole(self) -> Log:
        """The ratings of both parts."""
        train = self.train.stars
        users, items = np.array(train.user_ids, object), np.array(train.item_ids, object)
        known = zip(users[train.users], items[train.items], train.values.tolist(), strict=True)
        held = zip(self.user_ids, self.item_ids, self.truth.tolist(), strict=True)
        rows = (Interaction(user, item, "rating", value=x) for user, item, x in chain(known, held))
        return Log.of_rows(rows, scale=train.scale)

    def positions_by_user(self) -> dict[str, list[int]]:
        """Where each user's test ratings are, in the order of the users' ids."""
        positions = defaultdict(list)
        for position, user_id in enumerate(self.user_ids):
            positions[user_id].append(position)
        return dict(sorted(positions.items()))

    def sample_users(self, count: int) -> "Split":
        """With the test ratings of at most `count` users, evenly spread over the ids."""
        groups = list(self.positions_by_user().values())
        kept = [k for group in groups[:: -(-len(groups) // count)] for k in group]
        return self.where(np.bincount(kept, minlength=len(self.truth)) > 0)


def is_testable(ratings: Log) -> Mask:
    """Which rows can be test cases: ratings, likes and uses, but no view or dismissal."""
    return np.asarray(ratings.likes | (ratings.kinds == RATING))


def hold_out(ratings: Log, seed: str) -> Split:
    """Hold out a fifth by a hash of the pair, so a rating keeps its side as the data grows.

    Such a fifth is not later than the rest, so the times are dropped.
    """
    users = np.array(ratings.user_ids, dtype=object)[ratings.users]
    items = np.array(ratings.item_ids, dtype=object)[ratings.items]
    keys = (f"{seed}:{user}:{item}".encode() for user, item in zip(users, items, strict=True))
    hashes = b"".join(hashlib.blake2b(key, digest_size=8).digest() for key in keys)
    held = np.frombuffer(hashes, dtype=">u8") % 5 == 0
    if len(held) >= 50 and held.min() == held.max():  # One side of this very split, given again.
        return hold_out(ratings, f"{seed} again")
    return Split.of(ratings.without_times(), held, {})
