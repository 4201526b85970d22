"""Making the reasons that every route gives: a code, with the items and numbers behind it."""

from collections.abc import Sequence

from app.core.scale import Scale
from app.service.answers.person import Acted, Rated
from app.service.answers.responses import DECIMALS, Cited, Reason, Role
from app.store.items import Item

NAMED = 2
"""The most items, or tags, that one reason names."""


def reason(
    code: str,
    items: Sequence[Item | Rated | Acted] = (),
    tags: Sequence[str] = (),
    words: Sequence[str] = (),
    *,
    role: Role = "statement",
    scale: Scale | None = None,
    **numbers: float,
) -> Reason:
    """Build a `Reason`. Pass the `scale` if any of its items or numbers is a rating."""
    for name, value in numbers.items():
        numbers[name] = round(value, DECIMALS)
    if scale:
        numbers["scale_low"], numbers["scale_high"] = scale.low, scale.high
    return Reason(code, role, [*map(cited, items)], [*tags], [*words], numbers)


def cited(one: Item | Rated | Acted) -> Cited:
    if isinstance(one, Rated):
        return Cited(one.item.id, one.item.title, "rating", one.rating)
    if isinstance(one, Acted):
        return Cited(one.item.id, one.item.title, one.kind, None)
    return Cited(one.id, one.title, None, None)
