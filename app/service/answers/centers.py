"""One person's interest centers."""

import math

import numpy as np

from app.core.clusters import Cluster, centers_and_clusters, nearby_cluster
from app.core.kernels.arrays import Mask
from app.core.recovery.centers import Center, Reach
from app.service.answers import responses as out
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.explain.tags import distinctive_tags
from app.service.answers.explain.wording import in_english
from app.service.answers.loading import Who, load_person
from app.service.answers.person import Acted, Person, Rated
from app.service.answers.queries import CentersQuery, Polarity
from app.service.answers.responses import DECIMALS
from app.service.context import Context
from app.service.shelf_counts import count_list
from app.store.items import Item

_EVIDENCE_NAMED = 3


def interest_centers(context: Context, who: Who, query: CentersQuery) -> out.InterestCenters:
    person = load_person(context, who, query)
    catalog, observations = person.catalog, person.observations
    person.estimate("sfr")
    eligible = query.passed(catalog) & catalog.visible
    if query.series == "next":
        eligible &= person.user.next_parts(catalog.visible, eligible)
    centers, tags = centers_and_clusters(person.user), {True: set[str](), False: set[str]()}
    for _, center in centers:
        tags[center.is_liked].update(catalog.item(center.node).tags)
    by_rated: dict[bool, list[out.InterestCenter]] = {True: [], False: []}
    for share, center in centers:
        listed = by_rated[bool(observations.rated[center.node])]
        if len(listed) < query.limit and query.polarity in (None, _polarity(center)):
            around = _surroundings(person, center, eligible, query.influences)
            listed.append(_describe(person, center, share, tags[not center.is_liked], *around))
    count_list(query.shelf)
    return out.InterestCenters(
        ignored_parameters=query.ignored,
        graph_version=catalog.graph_version,
        user_id=person.user_id,
        warnings=person.warnings(query),
        rated=by_rated[True],
        discovered=by_rated[False],
    )


def _polarity(center: Center | Cluster) -> Polarity:
    return "positive" if center.is_liked else "negative"


def _surroundings(
    person: Person, center: Center | Cluster, eligible: Mask, count: int
) -> tuple[Reach, Reach]:
    """A center's `influences` and its `nearby`. A cluster has no influences."""
    if isinstance(center, Cluster):
        nodes = nearby_cluster(person.user, center)
        nearby = Reach(nodes, np.zeros(len(nodes)))
        influences = nearby.where(slice(0))
    else:
        assert person.user.standing is not None
        nearby = person.user.standing.nearby(center)
        influences = person.user.standing.influences(center).where(slice(count))
        influences = influences.where(np.argsort(-np.abs(influences.effects), kind="stable"))
    return influences, nearby.where(np.flatnonzero(eligible[nearby.nodes])[:count])


def _describe(
    person: Person,
    center: Center | Cluster,
    share: float,
    opposite_tags: set[str],
    influences: Reach,
    nearby: Reach,
) -> out.InterestCenter:
    nodes = np.concatenate([[center.node], influences.nodes, nearby.nodes])
    (item, rating, _), *others = person.valued(person.user.sfr, nodes)
    effects = np.append(influences.effects, nearby.effects).round(DECIMALS).tolist()
    moved = [
        out.Influence(other.id, other.title, effect, its_rating, rated)
        for (other, its_rating, rated), effect in zip(others, effects, strict=True)
    ]
    evidence = [person.interaction(position) for position in center.evidence.tolist()]
    tags = distinctive_tags(person.catalog, item, [one.item for one in evidence], opposite_tags)
    reasons = [_reason(person, item, center.is_liked, tags[:NAMED], evidence)]
    strength, is_extremum = 0.0, False
    if isinstance(center, Center):
        assert person.user.interests is not None
        strength, is_extremum = center.strength, person.user.interests.is_extremum(center)
    return out.InterestCenter(
        item.id,
        item.title,
        polarity=_polarity(center),
        origin="ratings" if isinstance(center, Center) else "picks",
        strength=round(abs(strength), DECIMALS),
        share=math.floor(share * 10**DECIMALS) / 10**DECIMALS,
        rating=rating,
        local_extremum=is_extremum,
        text=in_english(reasons),
        reasons=reasons,
        tags=tags,
        evidence=[
            out.CenterEvidence(one.item.id, one.item.title, "rating", one.rating)
            if isinstance(one, Rated)
            else out.CenterEvidence(one.item.id, one.item.title, one.kind, None)
            for one in evidence
        ],
        influences=moved[: len(influences.nodes)],
        nearby=moved[len(influences.nodes) :],
        preference=preference_on(person, center.node),
    )


def preference_on(person: Person, index: int) -> out.CenterPreference | None:
    """The closest preference, if it is near the item and may be named."""
    if person.user.preferences is None:
        return None
    bearing = person.user.preferences.bearing_on(np.array([index]))
    item, want = person.preference(bearing.closest.item())
    if item is None or not (bearing.near_more | bearing.near_less).item():
        return None
    return out.CenterPreference(item.id, item.title, want)


def _reason(
    person: Person, center: Item, is_liked: bool, tags: list[str], evidence: list[Rated | Acted]
) -> out.Reason:
    """Build the reason that describes a center.

    It names the center's own rating or event first, then those that share most of the tags.
    """
    kind = {*(tags or center.tags)}
    named = sorted(evidence, key=lambda x: (x.item.id != center.id, -len(kind & {*x.item.tags})))
    are_ratings = [isinstance(one, Rated) for one in evidence]
    if center.id in person.ratings or any(one.item.id == center.id for one in evidence):
        code = ("enjoys" if all(are_ratings) else "drawn_to") if is_liked else "cares_less"
    else:
        code = "may_enjoy" if is_liked else "may_care_less"
    scale = person.observations.scale if any(are_ratings) else None
    named = named[:_EVIDENCE_NAMED]
    numbers = {} if is_liked else _above_them(person, named)
    return reason(code, [center, *named], tags, (), role="statement", scale=scale, **numbers)


def _above_them(person: Person, named: list[Rated | Acted]) -> dict[str, float]:
    """Return the rating that a negative center's evidence is below, for its sentence.

    That is the user's `usual` rating, or else everyone's `average`.

    Without it, caring less for something that was rated 7 of 10 would read as an error.
    """
    observations = person.observations
    ratings = [one.rating for one in named if isinstance(one, Rated)]
    if not ratings or len(ratings) < len(named):
        return {}
    # For a light user, `usual` lies between the two, and the higher one is what made them low.
    if max(ratings) < observations.mean and observations.usual <= observations.mean + 1e-9:
        return {"usual": observations.mean}
    average = observations.baseline.mean
    return {"average": average} if max(ratings) < average else {}
