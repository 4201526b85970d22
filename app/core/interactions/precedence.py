"""Which of a user's interactions with one item says what they think of it."""

import numpy as np

from app.core.interactions.rows import (
    DISMISS,
    RATING,
    USE,
    VIEW,
    Codes,
    Floats,
    Indices,
    is_last_of_run,
    undated_first,
)


def decisive(pairs: Indices, kinds: Codes, times: Floats) -> Indices:
    """Return the position of the interaction that wins for each (user, item) pair, in pair order.

    A rating wins. Without one, the latest like, use or dismissal does; and without those, a view.
    Of two events at one time, a dismissal beats a use, and a use beats a like.
    """
    order = np.lexsort((kinds, undated_first(times), kinds != VIEW, kinds == RATING, pairs))
    return np.asarray(order[is_last_of_run(pairs[order])])


def last_dismissed(pairs: Indices, kinds: Codes, times: Floats) -> Indices:
    """Return the pairs whose latest rating, like, use or dismissal is a dismissal.

    A rating says what a user thinks of an item, whatever follows. But someone who rates an item
    highly and then dismisses it does not want to be offered it again, so here the latest counts.
    """
    latest = decisive(pairs, np.where(kinds == RATING, USE, kinds).astype(np.int8), times)
    return np.asarray(pairs[latest[kinds[latest] == DISMISS]])


def latest_ratings(pairs: Indices, times: Floats) -> Indices:
    """Return the position of the rating that counts for each pair of a file, in pair order.

    That is the latest if all of the pair's ratings have a time, and else the last in the file.
    """
    undated = np.isnan(times)
    if not undated.all():
        undated = np.isin(pairs, pairs[undated])
    order = np.lexsort((np.where(undated, 0, times), pairs))
    return np.asarray(order[is_last_of_run(pairs[order])])
