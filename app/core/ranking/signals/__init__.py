"""The signals that a rebuild fits, and that a recommendation's score is the sum of."""

from app.core.ranking.signals.base import AnySignal
from app.core.ranking.signals.content import Content
from app.core.ranking.signals.ease import Ease
from app.core.ranking.signals.low_pass import LowPass
from app.core.ranking.signals.popularity import Popularity
from app.core.ranking.signals.repeat import Repeat
from app.core.ranking.signals.transitions import Transitions
from app.core.ranking.signals.trend import Trend
from app.core.ranking.signals.walk import Walk

__all__ = [
    "SIGNALS",
    "AnySignal",
    "Content",
    "Ease",
    "LowPass",
    "Popularity",
    "Repeat",
    "Transitions",
    "Trend",
    "Walk",
]

SIGNALS: list[type[AnySignal]] = [
    Ease,
    LowPass,
    Transitions,
    Trend,
    Popularity,
    Content,
    Walk,
    Repeat,
]
