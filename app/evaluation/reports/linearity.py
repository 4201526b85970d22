"""The paper's check of its assumption: that second derivatives are mostly near zero."""

import numpy as np
from pydantic import BaseModel

from app.core.interactions.history import History
from app.core.interactions.stars import Stars
from app.core.kernels.sparse import gather
from app.core.model import Model
from app.core.recovery.knn import NeighborMean
from app.evaluation import protocol


class Linearity(BaseModel):
    cases: int
    note: str
    bin_centers: list[float] = []
    counts: list[int] = []


def check_linearity(model: Model, train: Stars) -> Linearity:
    """`weighted mean of the neighbors − rating`, wherever nearly all neighbors are rated."""
    config, weights = protocol.CONFIG, model.graph.weights
    edges, degrees = weights.with_values(np.ones_like(weights.values)), weights.lengths
    found: list[float] = []
    for user in range(len(train.user_ids)):
        own = train.of_user(user)
        observations = model.observations(
            History.of_ratings(train.items[own].astype(np.int64), train.values[own])
        )
        rated = gather(edges, observations.nodes, observations.rated.astype(np.float64))
        usable = (rated >= config.linearity_neighbors) & (
            rated >= config.linearity_share * degrees[observations.nodes]
        )
        if usable.any():
            found.extend(
                NeighborMean(observations).predict(observations.nodes[usable])
                - observations.ratings[usable]
            )

    where = (
        f"{len(found):,} training ratings have at least {config.linearity_neighbors}, and "
        f"{config.linearity_share:.0%}, of their neighbors rated"
    )
    if len(found) < config.linearity_cases:
        return Linearity(cases=len(found), note=f"too few cases: only {where}")
    bin_count = config.linearity_bins
    step = 2 * train.scale.span / (bin_count - 1)
    bins = np.rint(np.array(found) / step).astype(np.int64) + bin_count // 2
    near = np.mean(np.abs(found) <= step)
    return Linearity(
        cases=len(found),
        note=f"{where}; {near:.0%} of their second derivatives are within {step:g} of zero",
        bin_centers=((np.arange(bin_count) - bin_count // 2) * step).tolist(),
        counts=np.bincount(bins, minlength=bin_count).tolist(),
    )
