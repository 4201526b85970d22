"""One person's interest centers."""

import math

import numpy as np

from app.core.clusters import Cluster, centers_and_clusters
from app.core.kernels.arrays import Mask
from app.core.recovery.centers import Center, Surroundings
from app.service.answers import responses as out
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.explain.tags import distinctive_tags
from app.service.answers.explain.wording import in_english
from app.service.answers.person import Acted, Person, Rated, Who, load_person
from app.service.answers.queries import CentersQuery, Polarity
from app.service.answers.responses import DECIMALS
from app.service.context import Context
from app.service.shelves import count_list
from app.store.items import Item

_EVIDENCE_NAMED = 3


def interest_centers(context: Context, who: Who, query: CentersQuery) -> out.InterestCenters:
    person = load_person(context, who, query)
    catalog, observations = person.catalog, person.observations
    person.estimate("sfr")
    eligible = query.passed(catalog) & catalog.visible
    if query.series == "next":
        eligible &= person.user.next_parts(catalog.visible, eligible)
    eligible = np.append(eligible[: observations.oov], False)
    eligible[observations.nodes_of(observations.consumed)] = False
    lists: dict[bool, list[out.InterestCenter]] = {True: [], False: []}
    centers, tags = centers_and_clusters(person.user), {True: set[str](), False: set[str]()}
    for _, center in centers:
        tags[center.is_liked].update(catalog.item(center.node).tags)
    around = _surroundings(person, [center for _, center in centers], eligible, query.influences)
    nodes = [node for one in around.values() for node, _ in one.influences + one.nearby] + [*around]
    valued = dict(
        zip(nodes, person.valued(person.user.sfr, np.array(nodes, np.int64)), strict=True)
    )
    for share, center in centers:
        listed, polarity = lists[bool(observations.rated[center.node])], _polarity(center)
        if len(listed) < query.limit and query.polarity in (None, polarity):
            opposite = tags[not center.is_liked]
            listed.append(_describe(person, center, share, opposite, around[center.node], valued))
    count_list(query.shelf)
    return out.InterestCenters(
        ignored_parameters=query.ignored,
        graph_version=catalog.graph_version,
        user_id=person.user_id,
        warnings=person.warnings(query),
        rated=lists[True],
        discovered=lists[False],
    )


def _polarity(center: Center | Cluster) -> Polarity:
    return "positive" if center.is_liked else "negative"


def _surroundings(
    person: Person, centers: list[Center | Cluster], eligible: Mask, count: int
) -> dict[int, Surroundings]:
    """By node. A cluster moves nothing, and has its neighbors by audience nearby."""
    catalog, interests, found = person.catalog, person.user.interests, dict[int, Surroundings]()
    if interests:
        around = interests.surroundings(catalog.visible_nodes, eligible, count)
        found.update(zip(interests.nodes.tolist(), around, strict=True))
    neighbors = catalog.model.similarity.by_audience
    for node in (one.node for one in centers if isinstance(one, Cluster)):
        nodes = neighbors.columns[neighbors.span(node)]
        found[node] = Surroundings(
            [], [(k, 0.0) for k in nodes[eligible[nodes]][:count].tolist()], False
        )
    return found


def _describe(
    person: Person,
    center: Center | Cluster,
    share: float,
    opposite_tags: set[str],
    around: Surroundings,
    valued: dict[int, tuple[Item, float, bool]],
) -> out.InterestCenter:
    def influence(node: int, effect: float) -> out.Influence:
        other, rating, rated = valued[node]
        return out.Influence(other.id, other.title, round(effect, DECIMALS), rating, rated)

    catalog, (item, rating, _) = person.catalog, valued[center.node]
    evidence = [person.interaction(position) for position in center.evidence.tolist()]
    tags = distinctive_tags(catalog, item, [one.item for one in evidence], opposite_tags)
    reasons = [_reason(person, item, center.is_liked, tags[:NAMED], evidence)]
    return out.InterestCenter(
        item.id,
        item.title,
        polarity=_polarity(center),
        origin="ratings" if isinstance(center, Center) else "picks",
        strength=round(abs(center.strength), DECIMALS) if isinstance(center, Center) else 0.0,
        share=math.floor(share * 10**DECIMALS) / 10**DECIMALS,
        rating=rating,
        local_extremum=around.is_extremum,
        text=in_english(reasons),
        reasons=reasons,
        tags=tags,
        evidence=[
            out.CenterEvidence(one.item.id, one.item.title, "rating", one.rating)
            if isinstance(one, Rated)
            else out.CenterEvidence(one.item.id, one.item.title, one.kind, None)
            for one in evidence
        ],
        influences=[influence(*one) for one in around.influences],
        nearby=[influence(*one) for one in around.nearby],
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
    scale = person.observations.scale if any(are_ratings) else None
    return reason(code, [center, *named[:_EVIDENCE_NAMED]], tags, scale=scale)
