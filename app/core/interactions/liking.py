"""What counts as liked. A rating can be a dislike, a clear like, or between the two.

    on a scale of 1 to 5      1  2     3      4  5
                              dislike  fine   clear like

Anything but a dislike leads to more of the same in that user's lists. Only clear likes are the
targets that the blend is fitted to, and that an evaluation counts as hits.
"""

import numpy as np

from app.core.interactions.rows import LIKE, RATING, USE, VIEW, Codes, Floats, Mask
from app.core.scale import Scale

VIEW_WEIGHT = 0.4
"""What a view counts as implicit feedback. A rating, a like and a use count 1."""


def are_dislikes(ratings: Floats, scale: Scale, mean_rating: float) -> Mask:
    """Which ratings are in the lower half of the scale, and under the mean of everyone's too.

    Without the second test, data that stores every like as a 1 would be all dislikes.
    """
    return ratings < min(scale.middle, mean_rating - 1e-9)


def are_clear_likes(kinds: Codes, values: Floats, scale: Scale) -> Mask:
    """Which rows are likes, uses, or ratings in the top quarter of the scale.

    Data without such ratings has its highest ones instead, and data without any of these its views.
    """
    is_rating = kinds == RATING
    lowest = min(scale.top_quarter, values.max(where=is_rating, initial=-np.inf))
    likes = (is_rating & (values >= lowest)) | (kinds == LIKE) | (kinds == USE)
    return np.asarray(likes if likes.any() else kinds == VIEW)
