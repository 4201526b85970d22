"""What tags say of a person's taste, and of a center."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.service.answers.person import Person
from app.service.catalog.columns import Column
from app.service.catalog.view import Catalog
from app.store.items import Item

_MAX_FOR_A_CENTER = 3
_MIN_LIFT = 1.5
_MIN_RATINGS = 3
# In standard deviations of the baseline's residuals.
_NOTABLE_LEANING = 0.15
_TAGS = Column(lambda item: item.tags, object)


class TagLeanings:
    """The tags that a person rates above or below a `reference` rating."""

    def __init__(self, person: Person, reference: float) -> None:
        observations = person.observations
        self._tags = person.catalog.values(_TAGS, observations.items)
        self._reference, self._offsets = reference, observations.ratings - reference
        self._needed = _MIN_RATINGS - observations.is_light
        self._margin = _NOTABLE_LEANING * observations.baseline.deviation
        self._known: dict[str, tuple[Indices, float]] = {}

    def behind(self, item: Item, terms: Floats, side: int) -> tuple[str, float] | None:
        """The item's tag that the person leans to most on this side, and their average for it.

        The ratings that share it must also supply a good part of `terms`, one for each rating.
        """
        leanings = [(tag, *self._leaning(tag)) for tag in item.tags]
        for tag, positions, leaning in sorted(leanings, key=lambda one: -side * one[2]):
            if (
                side * leaning > self._margin
                and side * (3 * terms[positions].sum() - terms.sum()) > 0
            ):
                return tag, self._reference + leaning
        return None

    def _leaning(self, tag: str) -> tuple[Indices, float]:
        if tag not in self._known:
            positions = np.flatnonzero([tag in tags for tags in self._tags])
            count = len(positions)
            leaning = self._offsets[positions].sum() / count if count >= self._needed else 0.0
            self._known[tag] = positions, float(leaning)
        return self._known[tag]


def distinctive_tags(
    catalog: Catalog, center: Item, evidence: Sequence[Item], opposite: set[str]
) -> list[str]:
    """The center's tags that most of its evidence has too, far more often than the catalog does.

    None is among the tags of the user's `opposite` centers.
    """
    group = evidence or [center]
    counts, found = Counter(tag for item in group for tag in item.tags), []
    for tag in center.tags:
        share = counts[tag] / len(group)
        lift = share * len(catalog.items) / max(catalog.items.tag_counts[tag], 1)
        if share > 0.5 and lift >= _MIN_LIFT and tag not in opposite:
            found.append((-share * math.log(lift), tag))
    return [tag for _, tag in sorted(found)[:_MAX_FOR_A_CENTER]]
