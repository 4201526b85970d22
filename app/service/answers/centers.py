"""One person's interest centers."""

from app.core.kernels.arrays import Mask
from app.core.recovery.centers import describe_centers, strongest_sources
from app.core.recovery.estimate import Recovery
from app.service.answers.describe import valued
from app.service.answers.person import Person, Who, load_person, recover
from app.service.answers.queries import CentersQuery
from app.service.answers.responses import DECIMALS, Influence, InterestCenter, InterestCenters
from app.service.context import Context


def interest_centers(context: Context, who: Who, query: CentersQuery) -> InterestCenters:
    person = load_person(context, who, [])
    recovery = recover(person, "sfr")
    rated, discovered = [], []
    if isinstance(recovery, Recovery):
        eligible = person.catalog.visible_nodes
        if query.polarity:
            eligible = eligible & ((recovery.sources > 0) == (query.polarity == "positive"))
        rated = _centers(person, recovery, eligible & person.seen.rated, query)
        discovered = _centers(person, recovery, eligible & ~person.seen.rated, query)
    return InterestCenters(
        user_id=person.user_id,
        graph_version=person.catalog.graph_version,
        rated=rated,
        discovered=discovered,
    )


def _centers(
    person: Person, recovery: Recovery, eligible: Mask, query: CentersQuery
) -> list[InterestCenter]:
    nodes = strongest_sources(recovery, eligible, query.limit)
    centers = describe_centers(recovery, nodes, person.catalog.visible_nodes, query.influences)
    return [
        InterestCenter(
            item_id=own.item.id,
            title=own.item.title,
            polarity="positive" if center.source > 0 else "negative",
            strength=round(abs(center.source), DECIMALS),
            rating=own.rating,
            local_extremum=center.local_extremum,
            influences=[
                Influence(
                    item_id=one.item.id,
                    title=one.item.title,
                    effect=round(effect, DECIMALS),
                    rating=one.rating,
                    rated=one.rated,
                )
                for one, effect in zip(
                    valued(person, recovery, center.influenced),
                    center.effects.tolist(),
                    strict=True,
                )
            ],
        )
        for center, own in zip(centers, valued(person, recovery, nodes), strict=True)
    ]
