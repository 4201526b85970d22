"""Taking a recommendation's score apart, and finding what most draws the person to the item."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from app.core.events import RATING
from app.core.kernels.arrays import Indices
from app.core.ranking.pulls import Parts
from app.core.ranking.scores import Ranking
from app.service.answers.choose import choose_terms
from app.service.answers.person import Acted, Person, Rated
from app.service.answers.reasons import NAMED
from app.service.answers.responses import DECIMALS, PickedWith, PickedWithEvent, ScoreParts

Route = Literal["together", "follows", "audience", "content", "title", "lately", "popular"]

_AT_ONCE = 64
_SCORE_DECIMALS = 2 * DECIMALS
# As shares of the chance of picking.
_NOTABLE_RATING = 0.02
_NOTABLE_RISE = 0.25


@dataclass(frozen=True, slots=True)
class Draw:
    score: float
    parts: ScoreParts
    held_back: bool
    picked_with: list[PickedWith]
    picked_with_events: list[PickedWithEvent]
    route: Route
    """The largest of the pulls."""
    through: list[Rated | Acted]
    """The person's likes that lead along that route."""
    is_rising: bool
    audience: int
    by_events: bool
    """Whether the pulls were learnt from events too, so that people "chose" and not just rated."""


def draws(person: Person, ranking: Ranking, indices: Indices, listed: int) -> Iterator[Draw]:
    # A few at a time, since each has a part for every one of up to 20,000 ratings.
    for start in range(0, len(indices), _AT_ONCE):
        items = np.minimum(indices[start : start + _AT_ONCE], person.seen.links.size - 1)
        yield from _draws(person, ranking, items, listed)


def _draws(person: Person, ranking: Ranking, items: Indices, listed: int) -> Iterator[Draw]:
    model, history, pulls = person.catalog.model, ranking.pulls.history, ranking.pulls.parts(items)
    leads = ranking.pulls.leads(items, pulls)
    table, weights = np.array(pulls).T, leads.together + leads.follows
    totals = (table.sum(axis=1) - pulls.dismissed)[:, None].clip(1e-12)
    is_rating = history.kinds == RATING
    by_rating, by_event = (
        choose_terms(person, history.items, weights * kind, listed * kind.any())
        for kind in (is_rating, ~is_rating)
    )
    notable = {
        route: choose_terms(person, history.items, amounts / totals, NAMED, _NOTABLE_RATING)
        for route, amounts in (
            ("together", weights),
            ("follows", leads.follows),
            ("content", leads.content),
        )
    }
    has_likes, linked = bool(history.weights.any()), person.seen.links.are_linked(items).tolist()
    likings, held = ranking.liking(items).tolist(), ranking.held_back(items).tolist()
    for row, values in enumerate(table.tolist()):
        parts, total = Parts(*values), totals.item(row)
        route = _route(
            parts, bool(notable["together"][row]), bool(notable["follows"][row]), has_likes
        )
        if route == "content" and not (notable[route][row] or linked[row]):
            route = "audience"  # It is only chosen together with what a like is linked to.
        through = [person.deed(at) for at in notable[route][row]] if route in notable else []
        if route == "content" and through:
            item = person.catalog.item(items.item(row))
            alike = [one for one in through if item.is_of_a_kind(one.item)]
            route, through = (route, alike) if alike else ("title", through)
        named = {
            name: round(value, _SCORE_DECIMALS) + 0.0
            for name, value in zip(Parts._fields, values, strict=True)
        }
        yield Draw(
            round(max(likings[row] * sum(values), 0.0), _SCORE_DECIMALS),
            ScoreParts(liking=round(likings[row], _SCORE_DECIMALS), **named),
            held[row],
            [PickedWith(**_pick(person, at, weights.item(row, at))) for at in by_rating[row]],
            [PickedWithEvent(**_pick(person, at, weights.item(row, at))) for at in by_event[row]],
            route,
            through,
            parts.rising >= _NOTABLE_RISE * total,
            model.audiences.item(min(items.item(row), person.seen.blank)),
            model.event_counts is not None,
        )


def _route(parts: Parts[float], has_leads: bool, has_predecessors: bool, has_likes: bool) -> Route:
    """The three pulls of the person's own ratings count as one against the others."""
    own: Route = "together" if has_leads else "audience"
    if has_predecessors and parts.follows > parts.together + max(parts.audience, 0):
        own = "follows"
    sizes: dict[Route, float] = {
        "popular": parts.popular,
        own: parts.together + parts.audience + parts.follows + parts.rising,
        "content": parts.content * has_likes,
        "lately": parts.lately,
    }
    return max(sizes, key=sizes.__getitem__)


def _pick(person: Person, position: int, weight: float) -> dict[str, Any]:
    one = person.deed(position)
    what = {"rating": one.rating} if isinstance(one, Rated) else {"kind": one.kind}
    return {
        "item_id": one.item.id,
        "title": one.item.title,
        "weight": round(weight, DECIMALS),
        **what,
    }
