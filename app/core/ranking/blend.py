"""The blend: the signals with their weights, and one user's affinity to items under it.

affinity = max(Σ personal signals, 0) · rise^exponent + Σ other signals
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import distinct
from app.core.ranking.candidates import with_cold_items
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import AnySignal, Content, Repeat, Trend

RISING = "rising"
"""The name of the part that the item's rise adds."""

Kind = TypeVar("Kind", bound=AnySignal)


@dataclass(frozen=True)
class Blend:
    signals: list[AnySignal]
    weights: list[Floats]
    """For each signal, the weights of its features."""
    rise_exponent: float | None = None
    """None if the blend is not fitted, and so ignores time."""
    repeat_weights: list[Floats] | None = None
    """`weights` for a list that may repeat items; None if the data has too few repeats to fit."""
    repeat_rise_exponent: float | None = None

    @classmethod
    def unfitted(cls, signals: Iterable[AnySignal]) -> Self:
        listed = list(signals)
        return cls(listed, [np.array(one.default_weights) for one in listed])

    @cached_property
    def for_repeats(self) -> "Blend":
        """The blend of a list that may have what the user already has."""
        if self.repeat_weights is not None:
            return Blend(self.signals, self.repeat_weights, self.repeat_rise_exponent)
        others = [
            pair
            for pair in zip(self.signals, self.weights, strict=True)
            if pair[0].name != Repeat.name
        ]
        signals = [*(signal for signal, _ in others), self.find(Repeat) or Repeat()]
        weights = [*(its for _, its in others), np.array(Repeat.prior_weights)]
        return Blend(signals, weights, self.rise_exponent)

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((one for one in self.signals if isinstance(one, kind)), None)


def boosted(personal: Floats, log_rise: Floats | Singles, exponent: float) -> Floats:
    """The affinity's first term, for fitting and for serving."""
    return np.maximum(personal, 0) * np.exp(exponent * log_rise)


class Affinity:
    """How strongly one user's history points to items, whatever they would think of them."""

    def __init__(self, blend: Blend, feedback: Feedback) -> None:
        self._blend, self.feedback = blend, feedback
        self._profiles = {
            signal.name: (signal, signal.profile(feedback, weights))
            for signal, weights in zip(blend.signals, blend.weights, strict=True)
            if weights.any() and (feedback.links.exist or not isinstance(signal, Content))
        }
        self._repeat = self._profiles.pop(Repeat.name, None)

    def parts(self, items: Indices) -> dict[str, Floats]:
        """Each signal's part in the affinity to `items`, by name. The parts add up to it."""
        rows = self.feedback.links.interpolation(items)
        on_nodes = self._on_nodes(rows.nodes)
        parts = {name: part[rows.own] for name, part in on_nodes.items()}
        if Content.name in parts:
            heritable = self._to_cold_items(rows.nodes, np.sum([*on_nodes.values()], axis=0))
            parts[Content.name] += rows.inherited(heritable)
        if self._repeat:
            signal, profile = self._repeat
            parts[signal.name] = signal.score(profile, items)
        return parts

    def candidates(self, consumed: Indices) -> Indices:
        """The best of what the signals propose, and the cold items that inherit most of it."""
        links = self.feedback.links
        proposed = [signal.propose(profile) for signal, profile in self._profiles.values()]
        nodes = distinct(np.concatenate(proposed), links.oov + 1)
        totals = np.sum([*self._on_nodes(nodes).values()], axis=0)
        heritable = self._to_cold_items(nodes, totals)
        found = with_cold_items(links, links.settled.heirs, consumed, nodes, totals, heritable)
        return np.union1d(found, self.feedback.occasions.items) if self._repeat else found

    def attribute(self, items: Indices) -> dict[str, Floats]:
        """For each signal that can say so, each past interaction's part: `(items, history)`."""
        return {
            name: found
            for name, (signal, profile) in self._profiles.items()
            if (found := signal.attribute(self.feedback, profile, items)) is not None
        }

    def _on_nodes(self, nodes: Indices) -> dict[str, Floats]:
        parts = {name: one.score(profile, nodes) for name, (one, profile) in self._profiles.items()}
        names = [name for name, (signal, _) in self._profiles.items() if signal.is_personal]
        personal = sum((parts[name] for name in names), np.zeros(len(nodes)))
        is_positive = personal > 0
        for name in names:
            parts[name] *= is_positive
        if (exponent := self._blend.rise_exponent) and (trend := self._blend.find(Trend)):
            parts[RISING] = boosted(personal, trend.rise[nodes], exponent) - personal * is_positive
        return parts

    def _to_cold_items(self, nodes: Indices, totals: Floats) -> Floats:
        signal, profile = self._profiles.get(Content.name, (None, None))
        if not isinstance(signal, Content) or profile is None:
            return totals
        return signal.to_cold_items(profile, nodes, totals)
