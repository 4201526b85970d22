"""Explaining predicted ratings: the terms that add up to each, its interval and its sentence."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.recovery.estimate import INTERVAL_LEVEL, Estimate
from app.core.recovery.estimate import Explanation as Terms
from app.service.answers import responses as out
from app.service.answers.explain.reasons import reason
from app.service.answers.explain.similar import judged_by
from app.service.answers.explain.verdicts import CROWD_RATINGS, Judge
from app.service.answers.explain.wording import in_english
from app.service.answers.person import Person
from app.service.answers.responses import DECIMALS
from app.store.items import Item

AT_ONCE = 64
"""Items are explained a few at a time, since each has a term for up to 20,000 ratings."""
_NEIGHBORS_LISTED = 3
_NOTABLE_LINK = 0.1
_ROUNDING = 0.51 * 10**-DECIMALS


def shown_ratings(estimate: Estimate, values: Floats) -> Floats:
    scale = estimate.observations.scale
    return np.minimum(np.maximum(values.round(DECIMALS), scale.low), scale.high)


class Explainer:
    """Explains one person's predictions by one method."""

    def __init__(self, person: Person, estimate: Estimate) -> None:
        self._person, self._estimate, self._judge = person, estimate, Judge(person, estimate)

    def basic(self, indices: Indices) -> list[out.BasicEntry]:
        return [
            out.BasicEntry(item.id, item.title, rating, rating, in_english(reasons))
            for some in _batches(indices)
            for item, rating, reasons, _ in self._verdicts(some, self._estimate.explain(some))
        ]

    def reasons(self, indices: Indices) -> list[list[out.Reason]]:
        return [
            reasons
            for some in _batches(indices)
            for _, _, reasons, _ in self._verdicts(some, self._estimate.explain(some))
        ]

    def full(self, indices: Indices, listed: int) -> list[out.Prediction]:
        """Each item's prediction, with its `listed` largest terms."""
        return [one for some in _batches(indices) for one in self._predictions(some, listed)]

    def _verdicts(
        self, indices: Indices, terms: Terms
    ) -> Iterator[tuple[Item, float, list[out.Reason], out.ContentLink | None]]:
        """Yield each item with its rating, its reasons and its content link.

        An item has no verdict if the method gives it only a baseline.
        """
        person, estimate, catalog = self._person, self._estimate, self._person.catalog
        ratings = shown_ratings(estimate, estimate.values_of(indices))
        starts, nodes, weights = (one.tolist() for one in estimate.links.neighbors(indices))
        for row, (item, rating, is_personal, reasons) in enumerate(
            zip(
                map(catalog.item, indices.tolist()),
                ratings.tolist(),
                estimate.uses_graph(indices).tolist(),
                self._judge.verdicts(indices, ratings, terms),
                strict=True,
            )
        ):
            span, support = slice(starts[row], starts[row + 1]), catalog.support(item.id)
            link = self._content_link(item, nodes[span], weights[span])
            if not is_personal:
                is_unrelated = person.ratings and not catalog.model.is_empty
                reasons[:] = [reason("unrelated" if is_unrelated else "baseline")]
            if person.has_only_events:
                yield item, rating, reasons, link
                continue
            if (is_personal or link) and support < CROWD_RATINGS:
                reasons.append(
                    reason("few_ratings", people=support) if support else reason("no_ratings")
                )
            if link and link.weight >= _NOTABLE_LINK:
                others = [catalog.items.get(one.item_id) for one in link.items]
                reasons += judged_by(catalog, item, [*filter(None, others)])
            yield item, rating, reasons, link

    def _predictions(self, indices: Indices, listed: int) -> Iterator[out.Prediction]:
        person, estimate = self._person, self._estimate
        terms = estimate.explain(indices)
        for (item, rating, reasons, link), interval, (least, most), fixed, listing in zip(
            self._verdicts(indices, terms),
            shown_ratings(estimate, np.array(estimate.intervals(indices))).T.tolist(),
            np.array(person.observations.neighbor_range(indices)).T.tolist(),
            (np.array([terms.baseline, terms.clipping]).round(DECIMALS) + 0.0).T.tolist(),
            self._contributions(terms, listed),
            strict=True,
        ):
            yield out.Prediction(
                item.id,
                item.title,
                rating=rating,
                user_rating=person.ratings.get(item.id),
                basis="graph" if reasons[0].role == "verdict" else "baseline",
                support=person.catalog.support(item.id),
                content_link=link,
                interval=out.Interval(interval[0], interval[1], INTERVAL_LEVEL),
                neighbor_range=out.Range(least, most) if least <= most else None,
                beyond_neighbors=rating < least - _ROUNDING or rating > most + _ROUNDING,
                explanation=_explanation(rating, reasons, listing, *fixed),
            )

    def _contributions(self, terms: Terms, listed: int) -> list[list[out.Contribution]]:
        person, items = self._person, self._estimate.term_items
        chosen = person.largest_terms(items, np.abs(terms.contributions), listed)
        found = []
        for row, columns in enumerate(chosen):
            found.append(contributions := list[out.Contribution]())
            for column in columns:
                item = person.catalog.item(index := items.item(column))
                if (rating := person.ratings.get(item.id)) is None:
                    # An unrated center shows the rating that it has in the list of centers.
                    rating = round(person.user.sfr.predict([index]).item(), DECIMALS)
                size = round(terms.contributions.item(row, column), DECIMALS)
                contributions.append(out.Contribution(item.id, item.title, rating, size))
        return found

    def _content_link(
        self, item: Item, nodes: list[int], weights: list[float]
    ) -> out.ContentLink | None:
        """Describe what a cold item borrows from its content neighbors; None if it is nothing.

        A neighbor that shares no tag with the item would not convince a reader, and is not named.
        """
        if (share := sum(weights)) < _ROUNDING:
            return None
        catalog = self._person.catalog
        named = (
            out.Lender(other.id, other.title, round(weight, DECIMALS))
            for node, weight in zip(nodes, weights, strict=True)
            if catalog.visible[node] and (other := catalog.item(node)).shares_a_tag_with(item)
        )
        return out.ContentLink(round(share, DECIMALS), list(islice(named, _NEIGHBORS_LISTED)))


def _batches(indices: Indices) -> Iterator[Indices]:
    return (indices[start : start + AT_ONCE] for start in range(0, len(indices), AT_ONCE))


def _explanation(
    rating: float,
    reasons: list[out.Reason],
    contributions: list[out.Contribution],
    baseline: float,
    clipping: float,
) -> out.Explanation:
    because, center, tags = [], None, list[str]()
    for one in reasons:
        if one.code == "rated_similar":
            because += [out.Evidence(x.item_id, x.title, x.rating or 0.0) for x in one.items]
        elif one.code.endswith("_center"):
            center = center or out.Named(one.items[0].item_id, one.items[0].title)
        elif one.code.startswith("tag_"):
            tags += one.tags
    # The remainder, so that the rounded numbers add up just as the exact ones do.
    others = rating - baseline - clipping - sum(one.contribution for one in contributions)
    others = round(others, DECIMALS) + 0.0
    return out.Explanation(
        in_english(reasons),
        reasons,
        because,
        center,
        tags,
        baseline,
        others,
        clipping,
        contributions,
    )
