"""All users' vectors as of a rebuild, at a byte for each axis, from which candidates are found."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.interactions.log import Pairs
from app.core.interactions.rows import VIEW
from app.core.kernels.arrays import Singles, kernel
from app.core.people.profiles import Profiles, VectorModel, unit_rows

_UNIT = 127
"""What 1 is in a byte."""
BLOCK_USERS = 2000


class UserVectors(NamedTuple):
    """The stored audience and taste vectors of some users, with a row for each."""

    directions: NDArray[np.int8]
    """The audience vector and then the taste vector, each scaled to the length `_UNIT`."""
    lengths: Singles
    """The audience vector's own length."""
    log_counts: Singles
    """The logarithm of the user's number of items."""

    def cosines(self, query: Singles) -> Singles:
        """Each user's unit vectors times the `query`, which may leave out the taste."""
        return _products(self.directions, (query / _UNIT).astype(np.float32))

    def affinities(self, item: Singles) -> Singles:
        """Each user's score by the low-pass signal, for an item with these audience axes."""
        return self.cosines(item) * self.lengths


def vectors_of_all(pairs: Pairs, model: VectorModel) -> list[tuple[list[str], UserVectors]]:
    """The users' ids and vectors, in blocks by id. One view says too little to be worth a row."""
    axes, counts = model.axes(slice(None)), pairs.user_counts
    blocks = []
    for first in range(0, len(counts), BLOCK_USERS):
        last = min(first + BLOCK_USERS, len(counts)) - 1
        rows = slice(pairs.of_user(first).start, pairs.of_user(last).stop)
        columns = pairs.items[rows].astype(np.int64), pairs.kinds[rows], pairs.values[rows]
        profiles = Profiles(model, counts[first : last + 1], *columns)
        is_view = profiles.kinds == VIEW
        views = np.bincount(profiles.users[is_view], minlength=len(profiles.row_counts))
        kept = np.flatnonzero((profiles.row_counts > 1) | (profiles.row_counts > views))
        if len(kept):
            both = [vectors[kept] for vectors in profiles.vectors(axes)]
            directions = np.rint(_UNIT * np.hstack([*map(unit_rows, both)])).astype(np.int8)
            lengths = np.linalg.norm(both[0], axis=1)
            log_counts = np.log(profiles.row_counts[kept], dtype=np.float32)
            user_ids = [pairs.user_ids[first + k] for k in kept.tolist()]
            blocks.append((user_ids, UserVectors(directions, lengths, log_counts)))
    return blocks


@kernel
def _products(directions: NDArray[np.int8], query: Singles) -> Singles:
    """`directions[:, : len(query)] @ query`, with no copy as floats."""
    result = np.empty(len(directions), np.float32)
    for row in range(len(directions)):
        total = np.float32(0)
        for axis in range(len(query)):
            total += np.float32(directions[row, axis]) * query[axis]
        result[row] = total
    return result
