"""The reason for listing an item that the user has had."""

import math

from app.core.interactions.history import History
from app.core.interactions.rows import EVENT_KINDS, LIKE, RATING, USE, VIEW
from app.service.answers.explain.reasons import reason
from app.service.answers.person import Acted, Person, Rated
from app.service.answers.responses import Reason


def had_before(person: Person, occasions: History, index: int) -> list[Reason]:
    """Say how often and when the person had an item, by their strongest kind of interaction.

    The list is empty if they never had it.
    """
    own, item = occasions.items == index, person.catalog.item(index)
    kinds = {*occasions.kinds[own].tolist()}
    kind = next((one for one in (USE, RATING, LIKE, VIEW) if one in kinds), None)
    if kind is None:
        return []
    if kind == RATING:
        return [
            reason(
                "rated_before",
                [Rated(item, person.ratings[item.id])],
                scale=person.observations.scale,
            )
        ]
    times = occasions.times[own & (occasions.kinds == kind)]
    # A use may be a purchase or a viewing. Only what has a price is said to be bought.
    code = (
        "bought_before"
        if kind == USE and any("price" in name for name in person.catalog.inverted.attributes)
        else "had_before"
    )
    found = reason(code, [Acted(item, EVENT_KINDS[kind - VIEW])], occasions=len(times))
    if not math.isnan(last := times.item(-1)):
        found.numbers["last"] = last
    return [found]
