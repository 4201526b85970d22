"""The veto: an item that the user is said to care less for is never recommended to them."""

import numpy as np

from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Pool


def veto(batch: Scored, pool: Pool) -> Scored:
    """Replace the vetoed items of a batch, which is the top of the pool, by the next best.

    This is no filter on the pool, since finding them takes a search for the interest centers. Most
    batches have no item that is predicted low enough to be one, and are spared that search.
    """
    vetoed = pool.scorer.vetoed(batch)
    if len(vetoed) and np.isin(batch.items, vetoed).any():
        return pool.without(vetoed).top(len(batch))
    return batch
