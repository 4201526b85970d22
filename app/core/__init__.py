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
    from app.core.aliases import Model, build_model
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

_ESTIMATE = (
    "predict explain intervals uses_graph term_items values values_of everything links borrows "
    "follows_crowd"
)
PUBLIC_MEMBERS = {
    "Model": "config scale item_ids counts baseline graph prior event_counts index indices "
    "audiences popularity item_average links observe observe_rows prepare recover estimate "
    "interests rank scores candidates could_be_disliked picks shapes low_pass timing companions "
    "trend routes standing",
    "Ratings": "from_rows from_columns user_ids item_ids users items values scale times kinds "
    "nodes item_counts user_counts of_user by_user masked subset without_times stars picks likes "
    "fullness are_orders",
    "Estimate": _ESTIMATE,
    "Recovery": f"{_ESTIMATE} sources effects usual usual_at",
    "Explanation": "baseline contributions clipping",
    "Scale": "low high span middle top_quarter parse covering",
}
"""With `__all__` and the configs' fields, this is the public surface. Any other name may change."""


def __getattr__(name: str) -> object:
    """Import a public name on first use, since numba and scipy take most of a second to load."""
    if name in __all__:
        estimate = import_module(f"{__name__}.recovery.estimate")
        return getattr(import_module(f"{__name__}.aliases"), name, None) or getattr(estimate, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
