"""One person's interest centers."""

import math

import numpy as np

from app.core.clusters import Cluster, centers_and_clusters
from app.core.kernels.arrays import Mask
from app.core.recovery.centers import Center
from app.service.answers import responses as out
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.explain.tags import distinctive_tags
from app.service.answers.explain.wording import in_english
from app.service.answers.person import Acted, Person, Rated, Who, load_person
from app.service.answers.queries import CentersQuery, Polarity
from app.service.answers.responses import DECIMALS
from app.service.context import Context
from app.store.items import Item

_EVIDENCE_NAMED = 3


def interest_centers(context: Context, who: Who, query: CentersQuery) -> out.InterestCenters:
    person = load_person(context, who, query)
    catalog, seen = person.catalog, person.seen
    person.estimate("sfr")
    eligible = np.append((query.passed(catalog) & catalog.visible)[: seen.oov], False)
    eligible[seen.nodes_of(seen.consumed)] = False
    lists: dict[bool, list[out.InterestCenter]] = {True: [], False: []}
    centers, tags = centers_and_clusters(person.user), {True: set[str](), False: set[str]()}
    for _, center in centers:
        tags[center.is_liked].update(catalog.item(center.node).tags)
    for share, center in centers:
        listed, polarity = lists[bool(seen.rated[center.node])], _polarity(center)
        if len(listed) < query.limit and query.polarity in (None, polarity):
            opposite = tags[not center.is_liked]
            listed.append(_describe(person, center, share, opposite, eligible, query.influences))
    return out.InterestCenters(
        ignored_parameters=query.ignored,
        graph_version=catalog.graph_version,
        user_id=person.user_id,
        warnings=query.warnings(catalog),
        rated=lists[True],
        discovered=lists[False],
    )


def _polarity(center: Center | Cluster) -> Polarity:
    return "positive" if center.is_liked else "negative"


def _describe(
    person: Person,
    center: Center | Cluster,
    share: float,
    opposite_tags: set[str],
    eligible: Mask,
    count: int,
) -> out.InterestCenter:
    catalog, interests = person.catalog, person.user.interests
    if isinstance(center, Center):
        assert interests is not None
        strength, is_extremum = abs(center.strength), interests.is_extremum(center)
        nodes, effects, split = interests.around(center, catalog.visible_nodes, eligible, count)
    else:
        neighbors = catalog.model.similarity.by_audience
        nodes = neighbors.columns[neighbors.span(center.node)].astype(np.int64)
        nodes = nodes[eligible[nodes]][:count]
        strength, is_extremum, effects, split = 0.0, False, np.zeros(len(nodes)), 0
    (item, rating, _), *others = person.valued(person.user.sfr, np.append(center.node, nodes))
    around = [
        out.Influence(other.id, other.title, effect, its_rating, rated)
        for (other, its_rating, rated), effect in zip(
            others, effects.round(DECIMALS).tolist(), strict=True
        )
    ]
    evidence = [person.interaction(position) for position in center.evidence.tolist()]
    tags = distinctive_tags(catalog, item, [one.item for one in evidence], opposite_tags)
    reasons = [_reason(person, item, center.is_liked, tags[:NAMED], evidence)]
    return out.InterestCenter(
        item.id,
        item.title,
        polarity=_polarity(center),
        origin="ratings" if isinstance(center, Center) else "picks",
        strength=round(strength, DECIMALS),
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
        influences=around[:split],
        nearby=around[split:],
    )


def _reason(
    person: Person, center: Item, is_liked: bool, tags: list[str], evidence: list[Rated | Acted]
) -> out.Reason:
    """It names the center's own rating or event first, then those that share most of the tags."""
    kind = {*(tags or center.tags)}
    named = sorted(evidence, key=lambda x: (x.item.id != center.id, -len(kind & {*x.item.tags})))
    are_ratings = [isinstance(one, Rated) for one in evidence]
    if center.id in person.ratings or any(one.item.id == center.id for one in evidence):
        code = ("enjoys" if all(are_ratings) else "drawn_to") if is_liked else "cares_less"
    else:
        code = "may_enjoy" if is_liked else "may_care_less"
    scale = person.seen.scale if any(are_ratings) else None
    return reason(code, [center, *named[:_EVIDENCE_NAMED]], tags, scale=scale)
