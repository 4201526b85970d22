"""Products and their variants, as answers see them: each fills in what the other leaves out."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from os.path import commonprefix

from app.service.catalog.stored import StoredItems
from app.store.items import Item
from app.text import MAX_TAGS, caseless

_INSIDE_A_WORD = re.compile(r"\w\w")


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
        products = {(top := _top(item, find)).id: top for item in touched}

        def below(item: Item) -> list[Item]:
            found = () if item.deleted else map(find, sorted(children.get(item.id, ())))
            return [*filter(None, found)]

        members = [one for product in products.values() for one in _family(product, below)]
        stored = self.stored.after([*filter(None, (find(one.id) for one in members))])
        return Families(stored, children), [*(latest | {one.id: one for one in members}).values()]

    def _children_after(self, moves: list[tuple[Item, str | None]]) -> dict[str, frozenset[str]]:
        flipped = defaultdict(set)
        for item, left in moves:
            for parent in filter(None, (item.variant_of, left)):
                flipped[parent].add(item.id)
        edited = {one: self.children.get(one, frozenset()) ^ ids for one, ids in flipped.items()}
        return self.children | edited if edited else self.children


def _top(item: Item, find: Callable[[str | None], Item | None]) -> Item:
    while (parent := find(item.variant_of)) and not parent.deleted:
        item = parent
    return item


def _family(product: Item, below: Callable[[Item], list[Item]]) -> list[Item]:
    """A product is hidden if all its variants are, and borrows the texts that it lacks."""
    if not (variants := list(_inheriting(product, below))):
        return [product]
    offers = {one.id for one in variants if not below(one)}
    is_hidden = all(one.hidden for one in variants if one.id in offers)
    borrowed = replace(
        product,
        title=product.title or _shared_title([one.title for one in variants if one.title]),
        tags=product.tags or (*{tag: None for one in variants for tag in one.tags},)[:MAX_TAGS],
        description=next(filter(None, (one.description for one in [product, *variants])), None),
        hidden=is_hidden,
    )
    return [
        _member(one, product.id, one.id in offers and (is_hidden or not one.hidden))
        for one in [borrowed, *variants]
    ]


def _inheriting(parent: Item, below: Callable[[Item], list[Item]]) -> Iterator[Item]:
    """All variants under an item, each with the tags and attributes of those above it."""
    for child in below(parent):
        own = {*map(caseless, child.attributes)}
        inherited = {name: x for name, x in parent.attributes.items() if caseless(name) not in own}
        variant = replace(
            child,
            tags=(*dict.fromkeys(child.tags + parent.tags),),
            attributes=inherited | dict(child.attributes),
            hidden=child.hidden or parent.hidden,
        )
        yield variant
        yield from _inheriting(variant, below)


def _member(item: Item, product: str, is_offer: bool) -> Member:
    values = {one.name: getattr(item, one.name) for one in fields(item)}
    return Member(**values, product=product, is_offer=is_offer)


def _shared_title(titles: list[str]) -> str | None:
    """The whole words that all start with, as "Tee" of "Tee - S" and "Tee - M"; else the first."""
    if len({*titles}) < 2:
        return titles[0] if titles else None
    shared = commonprefix(titles)  # noqa: RUF071
    while shared and any(_INSIDE_A_WORD.match(title, len(shared) - 1) for title in titles):
        shared = shared[:-1]
    return shared.rstrip(" -\u2013\u2014,:;/|([") or titles[0]
