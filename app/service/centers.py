"""One person's interest centers."""

from typing import Any

from app.core.arrays import Mask
from app.core.centers import describe_centers, strongest_sources
from app.core.estimate import Recovery
from app.service.answers import InterestCenters
from app.service.context import Context
from app.service.questions import CentersQuery
from app.service.taste import DECIMALS, Person, Taste


def interest_centers(context: Context, person: Person, query: CentersQuery) -> InterestCenters:
    taste = Taste.of(context, person, [])
    lists: dict[str, Any] = {"rated": [], "discovered": []}
    if isinstance(recovery := taste.estimate("sfr"), Recovery):
        eligible = taste.catalog.visible_nodes
        if query.polarity:
            eligible = eligible & ((recovery.sources > 0) == (query.polarity == "positive"))
        lists["rated"] = _centers(taste, recovery, eligible & taste.seen.rated, query)
        lists["discovered"] = _centers(taste, recovery, eligible & ~taste.seen.rated, query)
    return InterestCenters.model_validate(taste.heading | lists)


def _centers(
    taste: Taste, recovery: Recovery, eligible: Mask, query: CentersQuery
) -> list[dict[str, Any]]:
    nodes = strongest_sources(recovery, eligible, query.limit)
    centers = describe_centers(recovery, nodes, taste.catalog.visible_nodes, query.influences)
    entries = taste.valued(recovery, nodes)
    for entry, center in zip(entries, centers, strict=True):
        influenced = taste.valued(recovery, center.influenced)
        entry["polarity"] = "positive" if center.source > 0 else "negative"
        entry["strength"] = round(abs(center.source), DECIMALS)
        entry["local_extremum"] = center.local_extremum
        entry["influences"] = [
            item | {"effect": round(effect, DECIMALS)}
            for item, effect in zip(influenced, center.effects.tolist(), strict=True)
        ]
    return entries
