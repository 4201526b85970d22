"""Errors on all test ratings, and on those that the paper calls bound."""

from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel

from app.core.kernels.arrays import Floats, Mask
from app.core.scale import Scale
from app.evaluation import protocol
from app.evaluation.metrics import rmse


class Errors(BaseModel):
    rmse: float
    mae: float


class Group(BaseModel):
    rating: str
    count: int
    rmse: dict[str, float]


class Subset(BaseModel):
    count: int
    share: float
    share_of_knn_error: float
    methods: dict[str, Errors]
    by_rating: list[Group]


def measure_accuracy(
    predictions: Mapping[str, Floats], truth: Floats, lowest: Floats, highest: Floats, scale: Scale
) -> dict[str, Subset]:
    """Errors by subset. `lowest` and `highest` span each item's rated neighbors, or are NaN."""
    higher, lower = truth > highest, truth < lowest
    masks = {"all": np.ones_like(higher), "higher": higher, "lower": lower, "bound": higher | lower}
    groups = _rating_groups(truth, scale)
    knn_error = (predictions["knn"] - truth) ** 2

    def errors(mask: Mask) -> dict[str, Errors]:
        return {
            name: Errors(rmse=rmse(one[mask], truth[mask]), mae=np.abs(one - truth)[mask].mean())
            for name, one in predictions.items()
            if mask.any()
        }

    def group(label: str, mask: Mask) -> Group:
        by_method = {name: one.rmse for name, one in errors(mask).items()}
        return Group(rating=label, count=int(mask.sum()), rmse=by_method)

    return {
        name: Subset(
            count=int(mask.sum()),
            share=float(mask.mean()),
            share_of_knn_error=knn_error[mask].sum() / (knn_error.sum() or 1),
            methods=errors(mask),
            by_rating=[group(k, mask & one) for k, one in groups.items() if (mask & one).any()],
        )
        for name, mask in masks.items()
    }


def _rating_groups(truth: Floats, scale: Scale) -> dict[str, Mask]:
    """One group per rating; on a continuous scale, ten equal stretches."""
    levels = np.unique(truth)
    if len(levels) <= protocol.CONFIG.max_rating_groups:
        return {f"{level:g}": truth == level for level in levels}
    edges = np.linspace(scale.low, scale.high, 11)
    stretch = np.digitize(truth, edges[1:-1])
    return {f"{edges[k]:g} to {edges[k + 1]:g}": stretch == k for k in range(10)}
