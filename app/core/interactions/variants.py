"""A variant is a size, a colour or a SKU of a product, and its interactions count for the product.

The caller replaces each variant's index by its product's. Events then need nothing more, but a
user may now have several ratings of one product.
"""

import numpy as np

from app.core.interactions.rows import (
    RATING,
    Codes,
    Floats,
    Indices,
    is_last_of_run,
    keys_of,
    undated_first,
)


def with_mean_ratings(
    pairs: Indices, kinds: Codes, times: Floats, values: Floats
) -> tuple[Indices, Floats]:
    """Replace the ratings of each (user, product) pair by their mean, at the latest of their times.

    Return the positions of the rows that stay, by pair, kind and time, and those rows' values.
    """
    keys = keys_of(pairs, kinds)
    order = np.lexsort((undated_first(times), keys))
    is_rating, is_last = kinds[order] == RATING, is_last_of_run(keys[order])
    groups: Indices = np.cumsum(is_last) - is_last
    means = np.bincount(groups, values[order]) / np.bincount(groups)
    stays = is_last | ~is_rating
    return order[stays], np.where(is_rating, means[groups], values[order])[stays]
