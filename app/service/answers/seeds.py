"""Every item's similarity to the seed items of a list: one product, or a cart."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from app.core.kernels.arrays import Floats
from app.service.answers.explain.reasons import reason
from app.service.answers.explain.similar import similarity_reasons
from app.service.answers.responses import Reason
from app.service.catalog.view import Catalog
from app.service.missing import no_such_item


class SeedSimilarity:
    """`total` is the mean similarity to the seed items, and 0 for those; `parts` add up to it.

    A seed that does not exist is passed over, as long as another does.
    """

    def __init__(self, catalog: Catalog, item_ids: Sequence[str]) -> None:
        known = [one for one in item_ids if catalog.has(one)]
        if not known:
            raise no_such_item(item_ids[0])
        products = sorted(set(catalog.products(known)))
        named, size = catalog.indices(products), len(catalog.visible)
        self._catalog, self._nearest, highest = catalog, np.zeros(size, np.int64), np.zeros(size)
        self._to_nearest: dict[str, Floats] = {}
        self.parts: dict[str, Floats] = {}
        for product, index in zip(products, named.tolist(), strict=True):
            parts = catalog.similarity_to(product)
            nearer = np.flatnonzero((total := np.sum([*parts.values()], axis=0)) > highest)
            highest[nearer], self._nearest[nearer] = total[nearer], index
            for name, part in parts.items():
                self._to_nearest.setdefault(name, np.zeros(size))[nearer] = part[nearer]
                self.parts[name] = self.parts.get(name, 0.0) + part / len(products)
                self.parts[name][named] = 0
        self.total: Floats = np.sum([*self.parts.values()], axis=0)

    @classmethod
    def of(cls, catalog: Catalog, item_ids: Sequence[str]) -> Self | None:
        return cls(catalog, item_ids) if item_ids else None

    def reasons(self, index: int) -> list[Reason]:
        """Why an item is like the nearest seed. A hidden or restricted seed is not named."""
        nearest = self._nearest.item(index)
        if not self._catalog.visible[nearest]:
            return [reason("similar_to_given")]
        return similarity_reasons(self._catalog, index, nearest, self._to_nearest)
