"""Products and their variants, as answers see them: each fills in what the other leaves out."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from os.path import commonprefix
from typing import Any

from app.service.catalog.stored import StoredItems
from app.store.items import Item
from app.store.variants import tops
from app.text import MAX_TAGS, caseless

_INSIDE_A_WORD = re.compile(r"\w\w")
# A member is not as it is stored, so it has no digest.
_ITEM_FIELDS = [one.name for one in fields(Item) if one.name != "digest"]


@dataclass(frozen=True, slots=True)
class Member(Item):
    """A product that has variants, or one of those."""

    product: str = ""
    is_offer: bool = False
    """Whether it can pass a filter for its product: it has no variants, and is not hidden."""


def product_of(item: Item) -> str:
    return item.product if isinstance(item, Member) else item.id


@dataclass(frozen=True)
class Families:
    stored: StoredItems = field(default_factory=StoredItems)
    """As they are in the database: the items that are, or have been, in a family."""
    children: dict[str, frozenset[str]] = field(default_factory=dict)

    def after(self, changed: list[Item], shown: StoredItems) -> tuple["Families", list[Item]]:
        """The families after some stored items changed; and all that is to be `shown` anew."""
        involved = [
            x for x in changed if x.variant_of or x.id in self.children or self.stored.get(x.id)
        ]
        if not involved:
            return self, changed
        latest = {item.id: item for item in changed}

        def find(item_id: str | None) -> Item | None:
            if item_id is None:
                return None
            return latest.get(item_id) or self.stored.get(item_id) or shown.get(item_id)

        moves = [(x, (self.stored.get(x.id) or Item(x.id)).variant_of) for x in involved]
        children = self._children_after([one for one in moves if one[0].variant_of != one[1]])
        # An earlier release deletes a product and leaves its variants' links.
        orphans = (one for item in involved if item.deleted for one in children.get(item.id, ()))
        touched = [*involved, *filter(None, map(find, [*orphans, *(left for _, left in moves)]))]

        def parent_of(item_id: str) -> str | None:
            item = find(item_id)
            parent = find(item.variant_of) if item else None
            return parent.id if parent and not parent.deleted else None

        product_ids = dict.fromkeys(tops((item.id for item in touched), parent_of).values())

        def below(item: Item) -> list[Item]:
            if item.deleted or item.id not in children:
                return []
            return [*filter(None, map(find, sorted(children[item.id])))]

        products = filter(None, map(find, product_ids))
        members = [one for product in products for one in _family(product, below)]
        stored = self.stored.after([*filter(None, (find(one.id) for one in members))])
        return Families(stored, children), [*(latest | {one.id: one for one in members}).values()]

    def _children_after(self, moves: list[tuple[Item, str | None]]) -> dict[str, frozenset[str]]:
        flipped = defaultdict(set)
        for item, left in moves:
            for parent in filter(None, (item.variant_of, left)):
                flipped[parent].add(item.id)
        edited = {one: self.children.get(one, frozenset()) ^ ids for one, ids in flipped.items()}
        return self.children | edited if edited else self.children


def _family(product: Item, below: Callable[[Item], list[Item]]) -> list[Item]:
    """Return a product and its variants as answers see them.

    A product is hidden if all its variants are, and borrows the texts that it lacks.
    """
    if not (variants := list(_inheriting(product, below))):
        return [product]
    is_hidden = all(one.hidden for one in variants if one.is_offer)
    if not is_hidden:
        variants = [replace(one, is_offer=False) if one.hidden else one for one in variants]
    borrowed = _member(
        product,
        title=product.title or _shared_title([one.title for one in variants if one.title]),
        tags=product.tags or (*{tag: None for one in variants for tag in one.tags},)[:MAX_TAGS],
        description=next(filter(None, (one.description for one in [product, *variants])), None),
        hidden=is_hidden,
        product=product.id,
    )
    return [borrowed, *variants]


def _inheriting(product: Item, below: Callable[[Item], list[Item]]) -> Iterator[Member]:
    """All variants under a product, depth first, each with what it inherits from those above it."""
    pending = [(product, child) for child in reversed(below(product))]
    while pending:
        parent, child = pending.pop()
        own = {*map(caseless, child.attributes)}
        inherited = {name: x for name, x in parent.attributes.items() if caseless(name) not in own}
        lower = below(child)
        variant = _member(
            child,
            tags=tuple(dict.fromkeys(child.tags + parent.tags)),
            attributes=inherited | dict(child.attributes),
            hidden=child.hidden or parent.hidden,
            product=product.id,
            is_offer=not lower,
        )
        yield variant
        pending += [(variant, one) for one in reversed(lower)]


def _member(item: Item, **changes: Any) -> Member:
    values = {name: getattr(item, name) for name in _ITEM_FIELDS}
    return Member(**values | changes)


def _shared_title(titles: list[str]) -> str | None:
    """The whole words that all start with, as "Tee" of "Tee - S" and "Tee - M"; else the first."""
    if len({*titles}) < 2:
        return titles[0] if titles else None
    shared = commonprefix(titles)  # noqa: RUF071
    while shared and any(_INSIDE_A_WORD.match(title, len(shared) - 1) for title in titles):
        shared = shared[:-1]
    return shared.rstrip(" -\u2013\u2014,:;/|([") or titles[0]
