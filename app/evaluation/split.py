"""Ratings to learn from, and ratings to be tested on."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from app.core import Ratings
from app.core.kernels.arrays import Floats, Mask
from app.errors import InvalidInputError
from app.evaluation.served import Contents


@dataclass(frozen=True)
class Split:
    """The test ratings are in their given order, and may name users and items that are new."""

    train: Ratings
    user_ids: list[str]
    item_ids: list[str]
    truth: Floats
    contents: Contents = field(default_factory=dict)

    @classmethod
    def of(cls, ratings: Ratings, held: Mask, contents: Contents) -> "Split":
        users = np.array(ratings.user_ids, dtype=object)[ratings.users[held]]
        items = np.array(ratings.item_ids, dtype=object)[ratings.items[held]]
        return cls(ratings.subset(~held), list(users), list(items), ratings.values[held], contents)

    def __post_init__(self) -> None:
        if not (len(self.train) and len(self.truth)):
            raise InvalidInputError("there are too few ratings for a training and a test part")

    def whole(self) -> Ratings:
        train = self.train
        users, items = np.array(train.user_ids, object), np.array(train.item_ids, object)
        known = zip(users[train.users], items[train.items], train.values.tolist(), strict=True)
        held = zip(self.user_ids, self.item_ids, self.truth.tolist(), strict=True)
        return Ratings.from_rows(chain(known, held), scale=train.scale)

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
        user_ids, item_ids = [self.user_ids[k] for k in kept], [self.item_ids[k] for k in kept]
        return Split(self.train, user_ids, item_ids, self.truth[kept], self.contents)


def hold_out(ratings: Ratings, seed: str) -> Split:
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
