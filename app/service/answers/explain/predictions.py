"""Explaining predicted ratings: the terms that add up to each, its interval and its sentence."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.recovery.estimate import INTERVAL_LEVEL, Estimate
from app.core.recovery.estimate import Explanation as Terms
from app.service.answers import responses as out
from app.service.answers.explain.reasons import BroadTaste, Neighbors, Reasoner, Reasons
from app.service.answers.explain.wording import explain_rating, explain_support
from app.service.answers.person import Person
from app.service.answers.responses import DECIMALS
from app.store.items import Item

AT_ONCE = 64
"""Items are explained a few at a time, since each has a term for up to 20,000 ratings."""
_NEIGHBORS_LISTED = 3
_ROUNDING = 0.51 * 10**-DECIMALS


def shown_ratings(estimate: Estimate, values: Floats) -> Floats:
    scale = estimate.seen.scale
    return np.minimum(np.maximum(values.round(DECIMALS), scale.low), scale.high)


class Explainer:
    """Explains one person's predictions by one method."""

    def __init__(self, person: Person, estimate: Estimate) -> None:
        self._person, self._estimate, self._reasoner = person, estimate, Reasoner(person, estimate)

    def basic(self, indices: Indices) -> list[out.BasicEntry]:
        return [
            out.BasicEntry(item.id, item.title, rating, rating, text)
            for some in _batches(indices)
            for item, rating, _, _, text in self._verdicts(some, self._estimate.explain(some))
        ]

    def full(self, indices: Indices, listed: int) -> list[out.Prediction]:
        """Each item's prediction, with its `listed` largest terms."""
        return [one for some in _batches(indices) for one in self._predictions(some, listed)]

    def _verdicts(
        self, indices: Indices, terms: Terms
    ) -> Iterator[tuple[Item, float, Reasons | None, out.ContentLink | None, str]]:
        """What both views need. An item has no reasons if the method gives it only a baseline."""
        person, estimate = self._person, self._estimate
        ratings = shown_ratings(estimate, estimate.values_of(indices))
        links = estimate.links.neighbors(indices)
        starts, nodes, weights = (one.tolist() for one in links)
        for row, (item, rating, is_personal, found) in enumerate(
            zip(
                map(person.catalog.item, indices.tolist()),
                ratings.tolist(),
                estimate.uses_graph(indices).tolist(),
                self._reasoner.reasons(indices, ratings, terms),
                strict=True,
            )
        ):
            span, reasons = slice(starts[row], starts[row + 1]), found if is_personal else None
            link = self._content_link(item, nodes[span], weights[span])
            text = explain_rating(reasons, person.seen.scale, bool(person.ratings))
            text += explain_support(person.catalog.support(item.id), link, is_personal)
            yield item, rating, reasons, link, text

    def _predictions(self, indices: Indices, listed: int) -> Iterator[out.Prediction]:
        person, estimate = self._person, self._estimate
        terms = estimate.explain(indices)
        for (item, rating, reasons, link, text), interval, (least, most), fixed, listing in zip(
            self._verdicts(indices, terms),
            shown_ratings(estimate, np.array(estimate.intervals(indices))).T.tolist(),
            np.array(person.seen.neighbor_range(indices)).T.tolist(),
            (np.array([terms.baseline, terms.clipping]).round(DECIMALS) + 0.0).T.tolist(),
            self._contributions(terms, listed),
            strict=True,
        ):
            yield out.Prediction(
                item.id,
                item.title,
                rating=rating,
                user_rating=person.ratings.get(item.id),
                basis="graph" if reasons else "baseline",
                support=person.catalog.support(item.id),
                content_link=link,
                interval=out.Interval(interval[0], interval[1], INTERVAL_LEVEL),
                neighbor_range=out.Range(least, most) if least <= most else None,
                beyond_neighbors=rating < least - _ROUNDING or rating > most + _ROUNDING,
                explanation=_explanation(rating, text, reasons, listing, *fixed),
            )

    def _contributions(self, terms: Terms, listed: int) -> list[list[out.Contribution]]:
        person, items = self._person, self._estimate.term_items
        chosen = person.largest_terms(items, np.abs(terms.contributions), listed)
        columns = sorted({column for row in chosen for column in row})
        # A center that is not rated shows the rating that it has in the list of centers.
        whole = getattr(self._estimate, "recovery", self._estimate)
        named = dict(zip(columns, person.valued(whole, items[columns]), strict=True))
        sizes = terms.contributions.round(DECIMALS)
        return [
            [
                out.Contribution(named[k][0].id, named[k][0].title, named[k][1], sizes.item(row, k))
                for k in own
            ]
            for row, own in enumerate(chosen)
        ]

    def _content_link(
        self, item: Item, nodes: list[int], weights: list[float]
    ) -> out.ContentLink | None:
        """A neighbor with other tags altogether would not convince a reader, and is not named."""
        if (share := sum(weights)) < _ROUNDING:
            return None
        named = (
            out.Lender(other.id, other.title, round(weight, DECIMALS))
            for other, weight in zip(map(self._person.catalog.item, nodes), weights, strict=True)
            if other.visible and other.shares_a_tag_with(item)
        )
        return out.ContentLink(round(share, DECIMALS), list(islice(named, _NEIGHBORS_LISTED)))


def _batches(indices: Indices) -> Iterator[Indices]:
    return (indices[start : start + AT_ONCE] for start in range(0, len(indices), AT_ONCE))


def _explanation(
    rating: float,
    text: str,
    reasons: Reasons | None,
    contributions: list[out.Contribution],
    baseline: float,
    clipping: float,
) -> out.Explanation:
    because, center, tags = [], None, list[str]()
    for one in [*reasons.sides[1], *reasons.sides[-1]] if reasons else ():
        if isinstance(one, Neighbors):
            because += [out.Evidence(item.id, item.title, given) for item, given in one.ratings]
        elif isinstance(one, BroadTaste):
            center = out.Named(one.center.id, one.center.title) if one.center else None
            tags = one.tags
    # The remainder, so that the rounded numbers add up just as the exact ones do.
    others = rating - baseline - clipping - sum(one.contribution for one in contributions)
    others = round(others, DECIMALS) + 0.0
    return out.Explanation(text, because, center, tags, baseline, others, clipping, contributions)
