"""Which of a user's interactions with one item says what they think of it."""

import numpy as np

from app.core.interactions.rows import (
    RATING,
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
