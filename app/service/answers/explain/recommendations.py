"""Explaining recommendations: each score's parts, and the interactions that they come from."""

from collections.abc import Iterator

import numpy as np

from app.core.events import RATING
from app.core.kernels.arrays import Floats
from app.core.ranking.blend import RISING
from app.core.ranking.pipeline import Scored
from app.core.ranking.scorers import DISMISSED, LIKING, Recommender
from app.core.ranking.signals import SIGNALS, Content, Ease, LowPass, Popularity, Transitions
from app.core.recovery.estimate import Estimate, Recovery
from app.service.answers import responses as out
from app.service.answers.explain import predictions
from app.service.answers.explain.predictions import AT_ONCE, shown_ratings
from app.service.answers.explain.reasons import NAMED
from app.service.answers.explain.wording import explain_signal
from app.service.answers.person import Person, Rated
from app.service.answers.responses import DECIMALS, SCORE_DECIMALS, SCORE_PARTS

# The shares of an item's affinity from which an interaction, or the item's rise, is mentioned.
_NOTABLE_INTERACTION = 0.02
_NOTABLE_RISE = 0.25
_PERSONAL = [signal.name for signal in SIGNALS if signal.is_personal]
_OTHERS = [signal.name for signal in SIGNALS if not signal.is_personal]


class Explainer:
    """Explains pages of one person's recommendations, with the ratings of `estimate`."""

    def __init__(self, person: Person, recommender: Recommender, estimate: Estimate) -> None:
        self._person, self._recommender, self._estimate = person, recommender, estimate

    def basic(self, page: Scored, *, reasons: bool = True) -> list[out.BasicEntry]:
        ratings = shown_ratings(self._estimate, self._estimate.values_of(page.items)).tolist()
        texts = [""] * len(page)
        if reasons:
            texts = [text for batch in self._attributed(page) for text in self._reasons(*batch)]
        items = map(self._person.catalog.item, page.items.tolist())
        rows = zip(items, ratings, _shown_scores(page), texts, strict=True)
        return [
            out.BasicEntry(x.id, x.title, rating, score, text) for x, rating, score, text in rows
        ]

    def full(self, page: Scored, listed: int) -> list[out.Recommendation]:
        return [one for batch in self._attributed(page) for one in self._entries(*batch, listed)]

    def _attributed(self, page: Scored) -> Iterator[tuple[Scored, dict[str, Floats]]]:
        for start in range(0, len(page), AT_ONCE):
            batch = page[start : start + AT_ONCE]
            shares = self._recommender.attribute(batch)
            # To a reader, what an item follows is also chosen with it.
            shares[Ease.name] = sum(shares[name] for name in _PERSONAL if name in shares)  # type: ignore[assignment]
            yield batch, shares

    def _entries(
        self, batch: Scored, shares: dict[str, Floats], listed: int
    ) -> Iterator[out.Recommendation]:
        person, history, weights = self._person, self._recommender.history, shares[Ease.name]
        parts = batch.parts | {LIKING: batch.parts[LIKING] * ~batch.held_back}
        table = (np.array([*parts.values()]).round(SCORE_DECIMALS) + 0.0).T.tolist()
        by_kind = [
            person.largest_terms(history.items, weights * kind, listed)
            for kind in (history.kinds == RATING, history.kinds != RATING)
            if kind.any()
        ]
        is_impersonal = not (isinstance(person.user.sfr, Recovery) or history.weights.any())
        explained = predictions.Explainer(person, self._estimate).full(batch.items, listed)
        rows = zip(explained, _shown_scores(batch), self._reasons(batch, shares), strict=True)
        for row, (prediction, score, reason) in enumerate(rows):
            if is_impersonal and self._audience(batch, row):
                prediction.basis = "popular"
            by_rating, by_event = [], []
            for at in (at for found in by_kind for at in found[row]):
                one, weight = person.interaction(at), round(weights.item(row, at), DECIMALS)
                if isinstance(one, Rated):
                    by_rating.append(
                        out.PickedWith(one.item.id, one.item.title, one.rating, weight)
                    )
                else:
                    by_event.append(
                        out.PickedWithEvent(one.item.id, one.item.title, one.kind, weight)
                    )
            yield out.Recommendation(
                **vars(prediction),
                score=score,
                score_parts=dict.fromkeys(SCORE_PARTS, 0.0)
                | dict(zip(parts, table[row], strict=True)),
                held_back=batch.held_back.item(row),
                reason=reason,
                picked_with=by_rating,
                picked_with_events=by_event,
            )

    def _reasons(self, batch: Scored, shares: dict[str, Floats]) -> Iterator[str]:
        """For each item, a sentence on its largest signal and the interactions behind that."""
        person, history = self._person, self._recommender.history
        parts = {
            name: part for name, part in batch.parts.items() if name not in (LIKING, DISMISSED)
        }
        table, notable = np.array([*parts.values()]).T, dict[str, list[list[int]]]()
        totals = np.maximum(table.sum(axis=1, keepdims=True), 1e-12)

        def behind(signal: str, row: int) -> list[int]:
            if signal in shares and signal not in notable:
                notable[signal] = person.largest_terms(
                    history.items, shares[signal] / totals, NAMED, _NOTABLE_INTERACTION
                )
            return notable[signal][row] if signal in shares else []

        by_events = person.catalog.model.event_counts is not None
        has_likes = bool(history.weights.any())
        for row, values in enumerate(table.tolist()):
            own = dict(zip(parts, values, strict=True))
            signal = _largest_signal(own, has_likes)
            if signal == Transitions.name and not behind(signal, row):
                signal = Ease.name
            if signal == Ease.name and not behind(signal, row):
                signal = LowPass.name
            through = [person.interaction(at) for at in behind(signal, row)]
            item, is_rising = (
                person.catalog.item(batch.items.item(row)),
                own.get(RISING, 0) >= _NOTABLE_RISE * totals.item(row),
            )
            yield explain_signal(
                signal, item, through, is_rising, self._audience(batch, row), by_events
            )

    def _audience(self, batch: Scored, row: int) -> int:
        audiences = self._person.catalog.model.audiences
        return int(audiences.take(batch.items.item(row), mode="clip"))


def _shown_scores(batch: Scored) -> list[float]:
    """The scores that gave the order, and 0 for a held-back item."""
    return list((batch.scores * ~batch.held_back).round(SCORE_DECIMALS).tolist())


def _largest_signal(parts: dict[str, float], has_likes: bool) -> str:
    """The personal signals count as one against the others, and EASE speaks for the filter."""
    personal = {name: parts.get(name, 0.0) for name in _PERSONAL}
    total = sum(personal.values()) + parts.get(RISING, 0.0)
    personal[Ease.name] += max(personal.pop(LowPass.name), 0)
    sizes = {name: parts.get(name, 0.0) * (has_likes or name != Content.name) for name in _OTHERS}
    sizes = {Popularity.name: 0.0} | sizes | {max(personal, key=personal.__getitem__): total}
    return max(sizes, key=sizes.__getitem__)
