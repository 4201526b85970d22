"""The explicit ratings."""

from dataclasses import dataclass

import numpy as np

from app.core.interactions.rows import Floats
from app.core.interactions.table import Table


@dataclass(frozen=True)
class Stars(Table):
    """At most one rating for each user and item, in `values`. The rating model sees only these."""

    def item_totals(self) -> Floats:
        """The sum of each node's ratings."""
        return np.bincount(self.items, self.values, self.nodes).astype(np.float64)
