"""Two steps of a random walk between items, for data so sparse that one step reaches too few.

With `c` the users that two items share, `n` an item's users, and rows cut to their largest entries:

    step[j, i] ∝ c / (n_i + 10)^0.75        matrix = step @ step

It is the item-to-item form of RP³β (Paudel et al., 2016), taken twice.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.core.config import Config
from app.core.graph.tfidf import nearest
from app.core.interactions.log import Log, Pairs
from app.core.interactions.partitioned import Partitioned, matrix_of
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Held, Runner
from app.core.kernels.sparse import Csr
from app.core.ranking.signals.base import ItemToItem, popularity_discounts


class WalkConfig(NamedTuple):
    first_step: int = 30
    """The entries that a row keeps after one step."""
    second_step: int = 100
    """The entries that it keeps after two."""


CONFIG = WalkConfig()


@dataclass(frozen=True)
class Walk(ItemToItem):
    name = "indirect"
    description = "It is chosen with items that are chosen with the user's likes."
    half_lives = (2.0,)
    default_weights = (0.0,)
    prior_weights = (0.3,)

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self] | None:
        pairs, runner, nodes = log.pairs, log.runner, log.nodes
        if pairs.density == 1 or not pairs.has_sequences:
            return None
        by_user, by_item = matrix_of(pairs.map(_by_weight), nodes)
        discounts = popularity_discounts(pairs.item_weights)
        counts = _product(runner, by_item, by_user, discounts, CONFIG.first_step)
        step = runner.submit(_as_chances, counts)
        return runner.submit(cls, _product(runner, step, step, np.ones(nodes), CONFIG.second_step))


def _by_weight(pairs: Pairs) -> Csr:
    return pairs.by_user(np.ones(len(pairs)) if pairs.weights is None else np.sqrt(pairs.weights))


def _as_chances(step: Csr) -> Csr:
    return step.with_values(step.values / np.bincount(step.rows, step.values)[step.rows])


def _product(
    runner: Runner, left: Held[Csr], right: Held[Csr], scales: Floats, keep: int
) -> Held[Csr]:
    """The `keep` largest entries of each row, with scaled columns and without the diagonal."""
    held_scales = runner.submit(np.asarray, scales)
    blocks = runner.blocks("picks", len(scales), _multiply_block, left, right, held_scales, keep)
    return runner.combine(Csr.stack, blocks)


def _multiply_block(block: range, left: Csr, right: Csr, scales: Floats, keep: int) -> Csr:
    rows = np.arange(block.start, block.stop)
    columns, values = nearest(left.take(rows), right, scales, keep)
    return Csr.from_padded(columns, values * (columns != rows[:, None]))
