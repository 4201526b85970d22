"""Every item's similarity to the seed items of a list: one product, or a cart."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from app.service.answers.explain.reasons import reason
from app.service.answers.explain.similar import similarity_reasons
from app.service.answers.responses import Reason
from app.service.catalog.view import Catalog
from app.service.missing import no_such_item


class SeedSimilarity:
    """`total` is the mean similarity to the seed items, and 0 for those themselves.

    A seed that does not exist is passed over, as long as another does.
    """

    def __init__(self, catalog: Catalog, item_ids: Sequence[str]) -> None:
        known = [one for one in item_ids if catalog.has(one)]
        if not known:
            raise no_such_item(item_ids[0])
        seeds, size = catalog.indices(sorted({*catalog.products(known)})), len(catalog.visible)
        self._catalog, self._pairs = catalog, catalog.similarities_to(seeds)
        self._totals = np.sum([*self._pairs.parts.values()], axis=0)
        self.total = np.asarray(
            np.bincount(self._pairs.items, self._totals / len(seeds), size), np.float64
        )
        self._count = len(seeds)

    def parts_of(self, index: int) -> dict[str, float]:
        """The parts of one item's `total`."""
        own = self._pairs_of(index)
        return {name: part[own].sum() / self._count for name, part in self._pairs.parts.items()}

    @classmethod
    def of(cls, catalog: Catalog, item_ids: Sequence[str]) -> Self | None:
        return cls(catalog, item_ids) if item_ids else None

    def reasons(self, index: int) -> list[Reason]:
        """Why an item is like the nearest seed. A hidden or restricted seed is not named."""
        own = self._pairs_of(index)
        if own.start == own.stop:
            return [reason("similar_to_given")]
        pair = own.start + int(self._totals[own].argmax())
        nearest = self._pairs.seeds.item(pair)
        if not self._catalog.visible[nearest]:
            return [reason("similar_to_given")]
        parts = {name: part.item(pair) for name, part in self._pairs.parts.items()}
        return similarity_reasons(self._catalog, index, nearest, parts)

    def _pairs_of(self, index: int) -> slice:
        return slice(*np.searchsorted(self._pairs.items, [index, index + 1]).tolist())
