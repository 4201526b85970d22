"""One person's interest centers."""

import math

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest
from app.core.ranking.clusters import Cluster, find_clusters
from app.core.ranking.history import History
from app.core.recovery.centers import Center, Interests
from app.core.recovery.estimate import Estimate
from app.core.recovery.pursuit import MAX_CENTERS
from app.service.answers.describe import valued
from app.service.answers.person import Acted, Person, Rated, Recovered, Who, load_person, recover
from app.service.answers.queries import CentersQuery, Polarity
from app.service.answers.responses import (
    DECIMALS,
    CenterEvidence,
    Influence,
    InterestCenter,
    InterestCenters,
)
from app.service.answers.tags import distinctive_tags
from app.service.answers.wording import explain_center
from app.service.context import Context

# The kinship that an item counts with if the center reaches it only through others.
_DISTANT = 0.02


def interest_centers(context: Context, who: Who, query: CentersQuery) -> InterestCenters:
    person = load_person(context, who, query)
    recovered, spent = recover(person, "sfr"), person.seen.spent
    open_ = (query.passed(person.catalog) & person.catalog.visible)[: person.seen.blank]
    open_[spent[spent < len(open_)]] = False
    lists: dict[bool, list[InterestCenter]] = {True: [], False: []}
    for share, center in _centers(person, recovered):
        is_liked = center.strength > 0 if isinstance(center, Center) else center.is_liked
        polarity: Polarity = "positive" if is_liked else "negative"
        listed = lists[bool(person.seen.rated[center.node])]
        if len(listed) < query.limit and query.polarity in (None, polarity):
            listed.append(
                _describe(person, recovered, center, polarity, share, open_, query.influences)
            )
    return InterestCenters(
        **person.echo(query),
        warnings=query.warnings(person.catalog),
        rated=lists[True],
        discovered=lists[False],
    )


def _centers(person: Person, recovered: Recovered) -> list[tuple[float, Center | Cluster]]:
    """Those of the ratings and those of the picks, which share the whole as their numbers do."""
    seen, catalog = person.seen, person.catalog
    centers = recovered.interests.centers if recovered.interests else []
    are_equal = len(seen.ratings) > 1 and not (centers or np.ptp(seen.ratings))
    if not (are_equal or len(seen.events.items)):
        return [(center.share, center) for center in centers]
    clusters = find_clusters(
        History.of(seen), catalog.model.routes, catalog.visible_nodes, ratings_too=are_equal
    )
    weights: dict[int, tuple[float, Center | Cluster]] = {
        one.node: (one.weight, one) for one in clusters
    }
    weights |= {one.node: (one.share * len(seen.ratings), one) for one in centers}
    kept = sorted(weights.values(), key=lambda pair: -pair[0])[: max(MAX_CENTERS, len(centers))]
    return [(weight / sum(pair[0] for pair in kept), one) for weight, one in kept]


def _describe(
    person: Person,
    recovered: Recovered,
    center: Center | Cluster,
    polarity: Polarity,
    share: float,
    open_: Mask,
    count: int,
) -> InterestCenter:
    (own,) = valued(person, recovered.estimate, np.array([center.node]))
    evidence = [person.deed(position) for position in center.evidence.tolist()]
    tags = distinctive_tags(person.catalog, own.item, [one.item for one in evidence])
    if isinstance(center, Center):
        assert recovered.interests is not None
        strength, is_extremum = abs(center.strength), recovered.interests.is_extremum(center)
        influences, nearby = _around(person, recovered.interests, center, open_, count)
    else:
        companions = person.catalog.model.routes.companions
        nodes = companions.columns[companions.span(center.node)].astype(np.int64)
        nodes = nodes[open_[nodes]][:count]
        strength, is_extremum, influences = 0.0, False, []
        nearby = _influences(person, recovered.estimate, nodes, np.zeros(len(nodes)))
    return InterestCenter(
        item_id=own.item.id,
        title=own.item.title,
        polarity=polarity,
        origin="ratings" if isinstance(center, Center) else "picks",
        strength=round(strength, DECIMALS),
        share=math.floor(share * 10**DECIMALS) / 10**DECIMALS,
        rating=own.rating,
        local_extremum=is_extremum,
        text=explain_center(own.item, polarity == "positive", tags, evidence, person.seen.scale),
        tags=tags,
        evidence=[_as_evidence(one) for one in evidence],
        influences=influences,
        nearby=nearby,
    )


def _as_evidence(one: Rated | Acted) -> CenterEvidence:
    named = {"item_id": one.item.id, "title": one.item.title}
    rated = (
        {"kind": "rating", "rating": one.rating}
        if isinstance(one, Rated)
        else {"kind": one.kind, "rating": None}
    )
    return CenterEvidence.model_validate(named | rated)


def _around(
    person: Person, interests: Interests, center: Center, open_: Mask, count: int
) -> tuple[list[Influence], list[Influence]]:
    """The items that a center moves most, and those near it that are `open_` to the person."""
    seen, recovery, side = person.seen, interests.recovery, 1 if center.strength > 0 else -1
    nodes, effects = interests.near(center)
    shown = person.catalog.visible_nodes[nodes] & (side * effects >= 10**-DECIMALS)
    nodes, effects = nodes[shown], effects[shown]
    influenced = np.argsort(-side * effects[:count], kind="stable")
    # Both close to the center and far out on its side; not an obscure item that only follows it.
    merits = effects * (recovery.values_of(nodes) - seen.usual - side * 10**-DECIMALS)
    merits *= seen.graph.kin(np.array([center.node]), nodes)[0] + _DISTANT
    nearby = largest(np.where(open_[nodes] & (merits > 0), merits, -np.inf), count)
    return (
        _influences(person, recovery, nodes[influenced], effects[influenced]),
        _influences(person, recovery, nodes[nearby], effects[nearby]),
    )


def _influences(
    person: Person, estimate: Estimate, nodes: Indices, effects: Floats
) -> list[Influence]:
    return [
        Influence(
            item_id=one.item.id,
            title=one.item.title,
            effect=round(effect, DECIMALS),
            rating=one.rating,
            rated=one.rated,
        )
        for one, effect in zip(valued(person, estimate, nodes), effects.tolist(), strict=True)
    ]
