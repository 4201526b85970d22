"""The numerics: arrays in, arrays out.

>>> from app.core import Ratings, build_model
>>> ratings = Ratings.from_rows([("ann", "alien", 5), ("ann", "up", 2), ("bo", "alien", 4)])
>>> model = build_model(ratings)
>>> estimate = model.estimate(model.observe(model.indices(["alien"]), [5.0]))
>>> estimate.predict(model.indices(["up"])).shape
(1,)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from app.core.config import DefaultConfig, PaperConfig
from app.core.scale import Scale

if TYPE_CHECKING:
    from app.core.build import build_model
    from app.core.model import Model
    from app.core.ratings import Ratings
    from app.core.recovery.estimate import Estimate, Explanation, Recovery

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


def __getattr__(name: str) -> object:
    """Loading numba and scipy takes most of a second, which a command like `import` is spared."""
    if name in __all__:
        for module in ("ratings", "recovery.estimate", "model", "build"):
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
