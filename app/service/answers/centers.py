"""One person's interest centers."""

import math

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.core.recovery.centers import Center, Interests
from app.service.answers.describe import as_evidence, valued
from app.service.answers.person import Person, Who, load_person, recover
from app.service.answers.queries import CentersQuery, Polarity
from app.service.answers.responses import DECIMALS, Influence, InterestCenter, InterestCenters
from app.service.answers.tags import distinctive_tags
from app.service.answers.wording import explain_center
from app.service.context import Context

# The kinship that an item counts with if the center reaches it only through others.
_DISTANT = 0.02


def interest_centers(context: Context, who: Who, query: CentersQuery) -> InterestCenters:
    person = load_person(context, who, [])
    interests = recover(person, "sfr").interests
    rated: list[InterestCenter] = []
    discovered: list[InterestCenter] = []
    if interests is not None:
        for center in interests.centers:
            listed = rated if person.seen.rated[center.node] else discovered
            if len(listed) < query.limit and query.polarity in (None, _polarity(center)):
                listed.append(_describe(person, interests, center, query.influences))
    return InterestCenters(
        user_id=person.user_id,
        graph_version=person.catalog.graph_version,
        rated=rated,
        discovered=discovered,
    )


def _polarity(center: Center) -> Polarity:
    return "positive" if center.strength > 0 else "negative"


def _describe(person: Person, interests: Interests, center: Center, count: int) -> InterestCenter:
    seen, recovery, side = person.seen, interests.recovery, 1 if center.strength > 0 else -1
    (own,) = valued(person, recovery, np.array([center.node]))
    evidence = [person.rated(position) for position in center.evidence.tolist()]
    tags = distinctive_tags(person.catalog, own.item, [one.item for one in evidence])

    nodes, effects = interests.near(center)
    shown = person.catalog.visible_nodes[nodes] & (side * effects >= 10**-DECIMALS)
    nodes, effects = nodes[shown], effects[shown]
    influenced = np.argsort(-side * effects[:count], kind="stable")
    # Both close to the center and far out on its side; not an obscure item that only follows it.
    merits = effects * (recovery.values_of(nodes) - seen.usual)
    merits *= seen.graph.kin(np.array([center.node]), nodes)[0] + _DISTANT
    nearby = largest(np.where(~seen.rated[nodes] & (merits > 0), merits, -np.inf), count)
    return InterestCenter(
        item_id=own.item.id,
        title=own.item.title,
        polarity=_polarity(center),
        strength=round(abs(center.strength), DECIMALS),
        share=math.floor(center.share * 10**DECIMALS) / 10**DECIMALS,
        rating=own.rating,
        local_extremum=interests.is_extremum(center),
        text=explain_center(own.item, side > 0, tags, evidence, seen.scale),
        tags=tags,
        evidence=[as_evidence(one) for one in evidence],
        influences=_influences(person, interests, nodes[influenced], effects[influenced]),
        nearby=_influences(person, interests, nodes[nearby], effects[nearby]),
    )


def _influences(
    person: Person, interests: Interests, nodes: Indices, effects: Floats
) -> list[Influence]:
    return [
        Influence(
            item_id=one.item.id,
            title=one.item.title,
            effect=round(effect, DECIMALS),
            rating=one.rating,
            rated=one.rated,
        )
        for one, effect in zip(
            valued(person, interests.recovery, nodes), effects.tolist(), strict=True
        )
    ]
