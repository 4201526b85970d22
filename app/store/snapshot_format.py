"""What a snapshot holds, under the names that it has in the file.

The names on the left are released, and never change. Those on the right are the code's own, and
follow it when it is renamed. To store a new part, raise `FORMAT_VERSION`, add the part's name here
and give its attribute a default: that is its value in a graph of an earlier format.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from app.core import aliases
from app.core.config import DefaultConfig, PaperConfig
from app.core.graph.arrivals import Arrivals
from app.core.graph.atoms import Atoms
from app.core.graph.baseline import Baseline
from app.core.graph.edges import Graph
from app.core.graph.prior import Prior
from app.core.graph.taste_basis import TasteBasis
from app.core.kernels.sparse import Csr
from app.core.model import Model
from app.core.paper.green import DenseGreen
from app.core.ranking import signals
from app.core.ranking.blend import Blend
from app.core.scale import Scale
from app.core.series import Series

FORMAT_VERSION = 10
"""What each format added:

2. `Model.shapes`, `Baseline.averages`
3. `Model.low_pass`, `Model.timing`, `Baseline.mood`
4. `Model.companions`, `Model.trend`, `Model.event_counts`
5. `BlendedModel` in the place of `Model`, with a record for each signal
6. `BlendedModel.series`, `NoisyPrior.prior_mean`, `NoisyPrior.leverages`
7. `BlendedModel.arrivals`
8. `BlendedModel.typical_values`, `Blend.repeat_weights`, `Ease.shared_users`, `Repeat`, `Walk`
9. `BlendedModel.embedding`
10. `BlendedModel.taste_basis`
"""


class Record(NamedTuple):
    kind: type
    attributes: Mapping[str, str]
    """For each field in the file, the attribute that holds it."""


_CONSTANTS = {
    "p": "p",
    "pick_neighbors": "pick_neighbors",
    "pick_ridge": "pick_ridge",
    "profile": "profile",
}
RECORDS = {
    "BlendedModel": Record(
        Model,
        {
            "config": "config",
            "scale": "scale",
            "item_ids": "item_ids",
            "counts": "counts",
            "baseline": "baseline",
            "graph": "graph",
            "prior": "prior",
            "blend": "blend",
            "atoms": "atoms",
            "event_counts": "event_counts",
            "series": "series",
            "arrivals": "arrivals",
            "typical_values": "typical_values",
            "embedding": "embedding",
            "taste_basis": "taste_basis",
        },
    ),
    "TasteBasis": Record(TasteBasis, {"directions": "directions", "variances": "variances"}),
    "Arrivals": Record(Arrivals, {"first_times": "first_times", "new_after": "new_after"}),
    "Series": Record(Series, {"groups": "groups", "positions": "positions"}),
    "Blend": Record(
        Blend,
        {
            "signals": "signals",
            "weights": "weights",
            "rise_exponent": "rise_exponent",
            "repeat_weights": "repeat_weights",
            "repeat_rise_exponent": "repeat_rise_exponent",
        },
    ),
    "Ease": Record(
        signals.Ease, {"matrix": "matrix", "neighbors": "neighbors", "shared_users": "shared_users"}
    ),
    "LowPass": Record(signals.LowPass, {"embeddings": "embeddings", "degrees": "degrees"}),
    "Transitions": Record(signals.Transitions, {"matrix": "matrix"}),
    "Trend": Record(signals.Trend, {"shares": "shares", "rise": "rise"}),
    "Popularity": Record(signals.Popularity, {"shares": "shares"}),
    "Walk": Record(signals.Walk, {"matrix": "matrix"}),
    "Repeat": Record(signals.Repeat, {"demand": "demand"}),
    "Content": Record(signals.Content, {}),
    "DefaultConfig": Record(
        DefaultConfig,
        _CONSTANTS
        | {
            "neighbors": "neighbors",
            "shrinkage": "shrinkage",
            "spread": "spread",
            "reach": "reach",
            "reach_tolerance": "reach_tolerance",
            "noise": "noise",
            "source_variance": "source_variance",
            "taste_variance": "taste_variance",
            "taste_axes": "taste_axes",
        },
    ),
    "PaperConfig": Record(PaperConfig, _CONSTANTS | {"threshold": "threshold"}),
    "Scale": Record(Scale, {"low": "low", "high": "high"}),
    "Baseline": Record(
        Baseline,
        {
            "mean": "mean",
            "item_bias": "item_bias",
            "variance": "variance",
            "averages": "averages",
            "mood": "recent_bias",
        },
    ),
    "Graph": Record(Graph, {"weights": "weights", "co_raters": "co_raters"}),
    "NoisyPrior": Record(
        Prior,
        {
            "transitions": "transitions",
            "green": "green",
            "background": "factors",
            "source_variances": "source_variances",
            "bias_variances": "bias_variances",
            "prior_mean": "prior_mean",
            "leverages": "leverages",
        },
    ),
    "Shapes": Record(
        Atoms,
        {
            "weights": "weights",
            "near": "near",
            "broad": "broad",
            "peaks": "peaks",
            "near_axes": "near_axes",
            "axes": "axes",
            "links": "links",
        },
    ),
    "DenseGreen": Record(
        DenseGreen, {"matrix": "matrix", "components": "components", "shares": "shares"}
    ),
    "Rows": Record(Csr, {"starts": "starts", "columns": "columns", "values": "values"}),
}
RETIRED: dict[str, Callable[..., object]] = {
    "Model": aliases.Model,
    "Timing": aliases.Timing,
    "Mix": aliases.Mix,
}
"""Records that only earlier formats have. Each is read by calling this with its fields."""
