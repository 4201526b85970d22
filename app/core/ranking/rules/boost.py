"""Boosts: a factor on the scores of the items that a shelf favors, or disfavors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Adjusted, Scorer


class Boost(NamedTuple):
    matches: Mask
    factor: float


def factors_of(boosts: Sequence[Boost], items: Indices) -> Floats:
    """For each item, the product of the factors of the boosts that it matches."""
    factors = np.ones(len(items))
    for one in boosts:
        factors[one.matches.take(items, mode="clip")] *= one.factor
    return factors


def boost(scorer: Scorer, boosts: Sequence[Boost]) -> Scorer:
    return _Boosted(scorer, boosts) if boosts else scorer


class _Boosted(Adjusted):
    def __init__(self, inner: Scorer, boosts: Sequence[Boost]) -> None:
        super().__init__(inner)
        self._boosts = boosts

    def score(self, items: Indices) -> Scored:
        batch = self.inner.score(items)
        return replace(batch, scores=self.boosted(batch.scores, factors_of(self._boosts, items)))
