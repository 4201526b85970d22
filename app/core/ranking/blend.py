"""The blend: the signals with their weights, and one user's affinity to items under it.

    affinity = max(Σ personal signals, 0) · rise^exponent + Σ other signals

A short history from an earlier visit may fall back on recent bestsellers, which then outweigh the
personal signals. Such a list would be the same for everyone. So it gets one more term, the root of
the product of the two, which favors the bestsellers that go with the user's own items.

The blend knows the signals only by what `Signal` declares.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import distinct
from app.core.kernels.selection import largest
from app.core.ranking.candidates import with_cold_items
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import SIGNALS, AnySignal
from app.lazy import lazy

RISING = "rising"
"""The name of the part that personal signals gain from what is chosen lately."""

Kind = TypeVar("Kind", bound=AnySignal)


class BlendConfig(NamedTuple):
    match_lift: float = 0.7
    """What the bestseller that best matches a short history gains, beside the top ones' scores.

    Less gives every such user nearly the same list, and more costs too many hits.
    """
    match_exponent: float = 0.5
    """Under 1, weaker matches gain nearly as much as the best. So several enter a list, lower down,
    which makes lists differ at a smaller cost in hits than one match at the top."""
    top_sellers: int = 10
    """How many of the fallback's top items that is measured against."""


CONFIG = BlendConfig()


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
        # Nothing was fitted, so the signals of repeats join the usual ones at their prior weights.
        signals, weights = [], []
        for signal, its_weights in zip(self.signals, self.weights, strict=True):
            if not signal.scores_repeats:
                signals.append(signal)
                weights.append(its_weights)
        for kind in SIGNALS:
            if kind.scores_repeats:
                signals.append(self.find(kind) or kind())
                weights.append(np.array(kind.prior_weights))
        return Blend(signals, weights, self.rise_exponent)

    @cached_property
    def log_rise(self) -> Singles | None:
        return log_rise_of(self.signals)

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((one for one in self.signals if isinstance(one, kind)), None)


def log_rise_of(signals: Sequence[AnySignal]) -> Singles | None:
    """The logarithm of each node's rise, from the first signal that measures it."""
    return next((rise for one in signals if (rise := one.log_rise()) is not None), None)


def boosted(personal: Floats, log_rise: Floats | Singles, exponent: float) -> Floats:
    """The personal score, floored at 0, times `rise^exponent`. Fitting and serving share this."""
    return np.maximum(personal, 0) * np.exp(exponent * log_rise)


class _Profiled(NamedTuple):
    """A signal, and its profile of one user."""

    signal: AnySignal
    profile: Any


class Affinity:
    """How strongly one user's history points to items, whatever they would think of them."""

    def __init__(self, blend: Blend, feedback: Feedback) -> None:
        self._blend, self._feedback = blend, feedback
        profiled = [
            _Profiled(signal, signal.profile(feedback, weights))
            for signal, weights in zip(blend.signals, blend.weights, strict=True)
            if weights.any() and signal.applies_to(feedback)
        ]
        self._of_nodes = [one for one in profiled if not one.signal.scores_repeats]
        self._of_repeats = [one for one in profiled if one.signal.scores_repeats]

    def parts(self, items: Indices) -> dict[str, Floats]:
        """Each signal's part in the affinity to `items`, by name. The parts add up to it."""
        rows = self._feedback.links.interpolation(items)
        on_nodes = self._on_nodes(rows.nodes)
        parts = {name: part[rows.own] for name, part in on_nodes.items()}
        for name, passed in self._passed_to_cold_items(rows.nodes, on_nodes).items():
            parts[name] += rows.inherited(passed)
        for signal, profile in self._of_repeats:
            parts[signal.name] = signal.score(profile, items)
        return parts

    def candidates(self, consumed: Indices) -> Indices:
        """The best of what the signals propose, and the cold items that inherit most of it."""
        links = self._feedback.links
        proposed = [signal.propose(profile) for signal, profile in self._of_nodes]
        nodes = distinct(np.concatenate(proposed), links.oov + 1)
        on_nodes = self._on_nodes(nodes)
        totals = np.sum([*on_nodes.values()], axis=0)
        passed = sum(self._passed_to_cold_items(nodes, on_nodes).values(), np.zeros(len(nodes)))
        found = with_cold_items(links, links.base.new_dependents, consumed, nodes, totals, passed)
        for signal, profile in self._of_repeats:
            found = np.union1d(found, signal.propose(profile))
        return found

    def attribute(self, items: Indices) -> dict[str, Floats]:
        """For each signal that can say so, each past interaction's part: `(items, history)`."""
        return {
            signal.name: found
            for signal, profile in self._of_nodes
            if (found := signal.attribute(self._feedback, profile, items)) is not None
        }

    def _on_nodes(self, nodes: Indices) -> dict[str, Floats]:
        parts = {signal.name: signal.score(profile, nodes) for signal, profile in self._of_nodes}
        names = [signal.name for signal, _ in self._of_nodes if signal.is_personal]
        personal = sum((parts[name] for name in names), np.zeros(len(nodes)))
        is_positive = personal > 0
        personal *= is_positive
        for name in names:
            parts[name] *= is_positive
        exponent, log_rise = self._blend.rise_exponent, self._blend.log_rise
        if exponent and log_rise is not None:
            parts[RISING] = boosted(personal, log_rise[nodes], exponent) - personal
        if (fallback := self._fallback(nodes)) is not None:
            matches = (personal * fallback) ** CONFIG.match_exponent
            parts[RISING] = parts.get(RISING, 0.0) + self._match_scale * matches
        return parts

    def _fallback(self, nodes: Indices) -> Floats | None:
        """The recent bestsellers' scores for a returning user with a short history; else None."""
        found = (signal.fallback(profile, nodes) for signal, profile in self._of_nodes)
        return next((one for one in found if one is not None), None)

    @lazy
    def _match_scale(self) -> float:
        """The factor on a bestseller's match, which is its personal score times its fallback score.

        It is such that the best match that the user lacks gains `match_lift` times the mean score
        of the top sellers.
        """
        personal = [one for one in self._of_nodes if one.signal.is_personal]
        others = [one for one in self._of_nodes if not one.signal.is_personal]
        proposed = np.concatenate([signal.propose(profile) for signal, profile in others])
        nodes = distinct(proposed, self._feedback.links.oov + 1)
        fallback = self._fallback(nodes)
        assert fallback is not None
        matches = fallback * sum(signal.score(profile, nodes) for signal, profile in personal)
        best_match = matches.max(where=~np.isin(nodes, self._feedback.nodes), initial=0.0)
        top_score = fallback[largest(fallback, CONFIG.top_sellers)].mean()
        if best_match <= 0:
            return 0.0
        return float(CONFIG.match_lift * top_score / best_match**CONFIG.match_exponent)

    def _passed_to_cold_items(self, nodes: Indices, parts: dict[str, Floats]) -> dict[str, Floats]:
        """By signal, what each of the nodes passes on to the cold items that are linked to it."""
        return {
            signal.name: passed
            for signal, profile in self._of_nodes
            if (passed := signal.pass_to_cold_items(profile, nodes, parts.values())) is not None
        }
