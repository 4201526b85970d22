"""Finding the product of an order's line in the catalog: by its SKU, its id or its name."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from app.files.formats.markup import without_entities
from app.text import caseless, quoted

SKU_PREFIX = "sku:"
"""Starts the id under which a SKU is stored if it is another item's id already."""


class Product(NamedTuple):
    """What the catalog has on an item."""

    title: str | None
    product_id: str
    """The item's own id, or that of the product that it is a variant of."""


@dataclass(frozen=True)
class StoredCatalog:
    """What reading a file needs to know of the catalog that it joins."""

    clashing_skus: Set[str] = frozenset()
    """The SKUs that are stored with `SKU_PREFIX`."""
    load: Callable[[], Mapping[str, Product]] = dict
    """Reads every item that a catalog has described. It is called once at most."""

    @cached_property
    def items(self) -> Mapping[str, Product]:
        return self.load()


def clashing_skus(item_ids: Iterable[str]) -> set[str]:
    return {one.removeprefix(SKU_PREFIX) for one in item_ids if one.startswith(SKU_PREFIX)}


class ProductFinder:
    def __init__(self, catalog: StoredCatalog) -> None:
        self._catalog, self.has_clashes = catalog, bool(catalog.clashing_skus)
        self._outcomes = Counter[str]()
        self._examples: dict[str, str] = {}

    def find(self, item_id: str, sku: str, name: str) -> str:
        """The id to store for a line, which is empty if it has none and its name finds none."""
        if item_id and item_id == sku:
            return SKU_PREFIX + sku if sku in self._catalog.clashing_skus else sku
        if not name or item_id in self._catalog.items:
            return item_id
        products = self._products_named(name)
        if len(products) == 1:
            self._count("were joined to a product by their name", name)
            return next(iter(products))
        if not item_id and products:
            self._count("have no id, and a name that several products share", name)
        elif not item_id:
            self._count(
                "have no id, and a name that is not in the catalog: import that first", name
            )
        return item_id

    def notes(self, item_ids: Iterable[str]) -> list[str]:
        """How lines were joined by name, and which of the file's ids could mean two items."""
        notes = [
            f"{lines:,} line(s), such as {quoted(self._examples[outcome])}, {outcome}"
            for outcome, lines in self._outcomes.items()
        ]
        if doubtful := sorted(filter(self._catalog.clashing_skus.__contains__, item_ids)):
            notes.append(
                f"{len(doubtful):,} id(s), such as {quoted(doubtful[0])}, are one item's id and "
                "another's SKU, and were read as ids; for SKUs, add by_sku=COLUMN to --columns"
            )
        return notes

    def _products_named(self, name: str) -> Set[str]:
        """Find the products with this title, also if options follow it, as in "Apron - S"."""
        key = caseless(without_entities(name))
        while key and key not in self._by_title:
            key = key.rpartition(" - ")[0].rstrip()
        return self._by_title.get(key, set())

    @cached_property
    def _by_title(self) -> dict[str, set[str]]:
        found = defaultdict(set)
        for title, product_id in self._catalog.items.values():
            if title:
                found[caseless(title)].add(product_id)
        return dict(found)

    def _count(self, outcome: str, name: str) -> None:
        self._outcomes[outcome] += 1
        self._examples.setdefault(outcome, name)
