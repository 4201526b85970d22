"""The signals that a rebuild fits, and that a recommendation's score is the sum of."""

from app.core.ranking.signals.base import AnySignal
from app.core.ranking.signals.content import Content
from app.core.ranking.signals.ease import Ease
from app.core.ranking.signals.low_pass import LowPass
from app.core.ranking.signals.popularity import Popularity
from app.core.ranking.signals.transitions import Transitions
from app.core.ranking.signals.trend import Trend

__all__ = [
    "SIGNALS",
    "AnySignal",
    "Content",
    "Ease",
    "LowPass",
    "Popularity",
    "Transitions",
    "Trend",
]

SIGNALS: list[type[AnySignal]] = [Ease, LowPass, Transitions, Trend, Popularity, Content]
