"""The numerics: arrays in, arrays out.

>>> ratings = Ratings.from_rows([("ann", "alien", 5), ("ann", "up", 2), ("bo", "alien", 4)])
>>> model = build_model(ratings)
>>> estimate = model.estimate(model.observe(model.indices(["alien"]), [5.0]))
>>> estimate.predict(model.indices(["up"])).shape
(1,)
"""

from app.core.config import DefaultConfig, PaperConfig
from app.core.estimate import Estimate, Explanation, Recovery
from app.core.model import Model, build_model
from app.core.ratings import Ratings
from app.core.scale import Scale

__all__ = [
    "DefaultConfig",
    "Estimate",
    "Explanation",
    "Model",
    "PaperConfig",
    "Ratings",
    "Recovery",
    "Scale",
    "build_model",
]
