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
from app.core.interactions.log import Log
from app.core.interactions.table import UserItemMatrix
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Runner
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
    def fit(cls, log: Log, config: Config, runner: Runner) -> Self | None:
        pairs = log.pairs
        if pairs.density == 1 or not len(pairs.sequential_users):
            return None
        weights = np.ones(len(pairs)) if pairs.weights is None else pairs.weights
        by_user, by_item = UserItemMatrix.of(pairs, np.sqrt(weights))
        discounts = popularity_discounts(pairs.item_weights)
        step = _product(_Factors(by_item, by_user, discounts, CONFIG.first_step), runner)
        step = step.with_values(step.values / np.bincount(step.rows, step.values)[step.rows])
        return cls(_product(_Factors(step, step, np.ones(pairs.nodes), CONFIG.second_step), runner))


class _Factors(NamedTuple):
    left: Csr
    right: Csr
    scales: Floats
    """For each column of the product."""
    keep: int


def _product(factors: _Factors, runner: Runner) -> Csr:
    """The largest entries of each row, without the diagonal."""
    return Csr.stack(runner.map("picks", _multiply_block, factors, factors.left.height))


def _multiply_block(factors: _Factors, block: range) -> Csr:
    rows = np.arange(block.start, block.stop)
    columns, values = nearest(factors.left.take(rows), *factors[1:])
    return Csr.from_padded(columns, values * (columns != rows[:, None]))
