"""Explaining recommendations: each score's parts, and the interactions that they come from."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from app.core.interactions.rows import RATING
from app.core.kernels.arrays import Floats
from app.core.ranking import scorers
from app.core.ranking.batch import Scored
from app.core.ranking.blend import RISING
from app.core.ranking.recommender import Recommender
from app.core.ranking.scorers import DISMISSED, LIKING, PREFERENCE
from app.core.ranking.signals import SIGNALS, Content, Repeat, Transitions, Trend, Walk
from app.core.recovery.estimate import Estimate, Recovery
from app.service.answers import responses as out
from app.service.answers.explain import predictions
from app.service.answers.explain.predictions import AT_ONCE, shown_ratings
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.explain.repeats import had_before
from app.service.answers.explain.similar import shared_content
from app.service.answers.explain.wording import in_english
from app.service.answers.person import Acted, Person, Rated
from app.service.answers.responses import DECIMALS, SCORE_DECIMALS, SCORE_PARTS

# The share of an item's affinity from which its rise is mentioned.
_NOTABLE_RISE_PART = 0.25
# A `less` is mentioned where it leaves an item under this share of its score.
_NOTABLE_FALL = 0.5
# A second interaction is named if it gives this share of what the first does.
_NOTABLE_SECOND = 0.25
# What the few users of an obscure item chose says little to a reader, so it is named less readily.
_WELL_KNOWN = 15.0
_PERSONAL = [signal.name for signal in SIGNALS if signal.is_personal]
_OTHERS = [signal.name for signal in SIGNALS if not signal.is_personal]
_ALL_PERSONAL = "personal"
_NO_SIGNALS = (LIKING, DISMISSED, PREFERENCE, scorers.RATING)
_CODES = {
    Transitions.name: "chosen_after",
    Walk.name: "chosen_nearby",
    _ALL_PERSONAL: "chosen_together",
}


class Explainer:
    """Explains pages of one person's recommendations, with the ratings of `estimate`.

    `reasons_of` an item's index replace those that its signals would give.
    """

    def __init__(
        self,
        person: Person,
        recommender: Recommender,
        estimate: Estimate,
        reasons_of: Callable[[int], list[out.Reason]] | None = None,
    ) -> None:
        self._person, self._recommender, self._estimate = person, recommender, estimate
        self._reasons_of = reasons_of

    def basic(self, page: Scored, *, reasons: bool = True) -> list[out.BasicEntry]:
        values = page.parts[scorers.RATING]
        if self._estimate is not self._person.user.sfr:
            values = self._estimate.values_of(page.items)
        texts = [""] * len(page)
        if reasons:
            texts = [*map(in_english, self.reasons(page))]
        items = map(self._person.catalog.item, page.items.tolist())
        ratings = shown_ratings(self._estimate, values).tolist()
        rows = zip(items, ratings, _shown_scores(page), texts, strict=True)
        return [
            out.BasicEntry(x.id, x.title, rating, score, text) for x, rating, score, text in rows
        ]

    def reasons(self, page: Scored) -> list[list[out.Reason]]:
        return [one for batch in self._attributed(page) for one in self._reasons(*batch)]

    def full(self, page: Scored, listed: int) -> list[out.Recommendation]:
        return [one for batch in self._attributed(page) for one in self._entries(*batch, listed)]

    def _attributed(self, page: Scored) -> Iterator[tuple[Scored, dict[str, Floats]]]:
        for start in range(0, len(page), AT_ONCE):
            batch = page[start : start + AT_ONCE]
            shares = self._recommender.attribute(batch)
            for rows in shares.values():
                rows[:, self._person.user.disowned] = 0
            shares[_ALL_PERSONAL] = sum(shares[name] for name in _PERSONAL if name in shares)  # type: ignore[assignment]
            yield batch, shares

    def _entries(
        self, batch: Scored, shares: dict[str, Floats], listed: int
    ) -> Iterator[out.Recommendation]:
        person, feedback, weights = self._person, self._recommender.feedback, shares[_ALL_PERSONAL]
        parts = batch.parts | {LIKING: batch.parts[LIKING] * ~batch.held_back}
        del parts[scorers.RATING]
        table = (np.array([*parts.values()]).round(SCORE_DECIMALS) + 0.0).T.tolist()
        by_kind = [
            person.largest_terms(feedback.items, weights * kind, listed)
            for kind in (feedback.kinds == RATING, feedback.kinds != RATING)
            if kind.any()
        ]
        is_impersonal = not (isinstance(person.user.sfr, Recovery) or feedback.weights.any())
        explained = predictions.Explainer(person, self._estimate).full(batch.items, listed)
        rows = zip(explained, _shown_scores(batch), self._reasons(batch, shares), strict=True)
        for row, (prediction, score, reasons) in enumerate(rows):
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
                reason=in_english(reasons),
                reasons=reasons,
                picked_with=by_rating,
                picked_with_events=by_event,
            )

    def _reasons(self, batch: Scored, shares: dict[str, Floats]) -> Iterator[list[out.Reason]]:
        """Each item's reasons: when the user had it before, or else its `_causes`.

        A `more` that lifts it comes before those, and a `less` that lowers it after them.
        """
        person, preferences = self._person, self._person.user.preferences
        bearing = preferences.bearing_on(batch.items) if preferences else None
        is_lowered = bearing.kept < _NOTABLE_FALL if bearing else np.zeros(len(batch), np.bool_)
        for row, reasons in enumerate(self._causes(batch, shares)):
            index = batch.items.item(row)
            if Repeat.name in batch.parts:
                reasons = had_before(person, self._recommender.feedback.occasions, index) or reasons
            if bearing:
                item, _ = person.preference(bearing.closest.item(row))
                named = [item] if item and item.id != person.catalog.item(index).id else []
                if batch.parts[PREFERENCE].item(row) > 0:
                    reasons = [reason("asked_for_more", named), *reasons]
                elif is_lowered[row]:
                    reasons = [*reasons, reason("asked_for_less", named)]
            yield reasons

    def _causes(self, batch: Scored, shares: dict[str, Floats]) -> Iterator[list[out.Reason]]:
        """For each item, its largest signal and the interactions behind that."""
        if self._reasons_of:
            yield from map(self._reasons_of, batch.items.tolist())
            return
        person, feedback, catalog = self._person, self._recommender.feedback, self._person.catalog
        names = [name for name in batch.parts if name not in _NO_SIGNALS]
        largest, log_rise = dict[str, list[list[int]]](), catalog.model.blend.log_rise
        audiences = catalog.model.audiences[feedback.nodes]
        unchosen = "unranked" if catalog.model.is_empty else "new"
        known = np.minimum(audiences / _WELL_KNOWN, 1) ** 2

        def behind(name: str, row: int) -> list[Rated | Acted]:
            if name not in shares:
                return []
            if name not in largest:
                relative = shares[name] * (known if name != Content.name else 1)
                relative /= relative.max(1, keepdims=True, initial=1e-12)
                largest[name] = person.largest_terms(
                    feedback.items, relative, NAMED, _NOTABLE_SECOND
                )
            return [person.interaction(at) for at in largest[name][row]]

        for row, values in enumerate(np.array([batch.parts[name] for name in names]).T.tolist()):
            parts, index, found = dict(zip(names, values, strict=True)), batch.items.item(row), []
            signal, people = _largest_signal(parts), self._audience(batch, row)
            if signal == Content.name:
                item = catalog.item(index)
                found = shared_content("shares_content", catalog, item, behind(signal, row))
            elif signal in _CODES and (through := behind(signal, row)):
                found = [
                    reason(
                        _CODES[signal],
                        through,
                        scale=person.observations.scale if person.ratings else None,
                    )
                ]
            if not found:
                code = "popular_lately" if signal == Trend.name else "popular"
                found = [reason(code, people=people) if people else reason(unchosen)]
            if log_rise is not None and parts.get(RISING, 0) > _NOTABLE_RISE_PART * sum(values):
                found += rising(math.exp(log_rise.take(index, mode="clip")))
            yield found

    def _audience(self, batch: Scored, row: int) -> int:
        audiences = self._person.catalog.model.audiences
        return int(audiences.take(batch.items.item(row), mode="clip"))


def _shown_scores(batch: Scored) -> list[float]:
    """The scores that gave the order, and 0 for a held-back item."""
    return list((batch.scores * ~batch.held_back).round(SCORE_DECIMALS).tolist())


def rising(rise: float) -> list[out.Reason]:
    return [reason("rising", times=rise)] if rise >= scorers.CONFIG.notable_rise else []


def trending(rise: float, people: int) -> list[out.Reason]:
    """Why an item is among the trending: it is rising, or else just popular."""
    return rising(rise) or [reason("popular", people=people)]


def _largest_signal(parts: dict[str, float]) -> str:
    """Return the name of the signal that adds most to an item's score.

    The personal signals count as one, unless one with its own sentence gives most of it.
    """
    total = sum(parts.get(name, 0.0) for name in _PERSONAL)
    personal = next((name for name in _CODES if 2 * parts.get(name, 0.0) > total), _ALL_PERSONAL)
    sizes = {name: parts.get(name, 0.0) for name in _OTHERS}
    sizes[personal] = total + parts.get(RISING, 0.0)
    return max(sizes, key=sizes.__getitem__)
