"""What a recommender is given: a fold's model as the service would hold it, and one case."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.build import build_model
from app.core.config import Config
from app.core.graph.links import ContentLinks
from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.core.ranking.blend import Blend
from app.core.recovery.estimate import Observations
from app.core.user import UserModel
from app.evaluation import protocol
from app.evaluation.folds import Fold
from app.lazy import lazy

Answer = NDArray[Any]
Recommender = Callable[["Case"], Answer]
"""Answers a case with a list of items, or with a value for each of its test rows."""


class Served:
    """A fold's model, joined with its catalog. Items newer than the model follow its own."""

    def __init__(self, model: Model, fold: Fold) -> None:
        self.model, self.train = model, fold.train
        known = fold.catalog.features
        item_ids = model.item_ids + sorted(known.keys() - model.index.keys())
        self._index = {item_id: index for index, item_id in enumerate(item_ids)}
        features, items = [known.get(one, b"") for one in item_ids], np.arange(len(item_ids))
        added = np.full(len(items), np.inf)
        placed = model.place(model.content_model(features), items, features, added)
        self.links = ContentLinks.of(placed, len(model.item_ids))

    @classmethod
    def build(cls, fold: Fold, config: Config, progress: Progress = no_progress) -> "Served":
        """Build the model that a rebuild would, if the fold's training data were stored."""
        log, runner = fold.train.as_stored(), Runner(progress=progress)
        return cls(build_model(log, config, runner=runner, titles=fold.catalog.titles), fold)

    def indices(self, item_ids: Iterable[str]) -> Indices:
        """The index of each id. All ids that the catalog lacks share the last one."""
        return np.array([self._index.get(one, len(self._index)) for one in item_ids], np.int64)

    @cached_property
    def unfitted_blend(self) -> Blend:
        return Blend.unfitted(self.model.blend.signals)

    @cached_property
    def recent_popularity(self) -> Floats:
        """Each node's count in the latest training rows. Overall popularity breaks the ties."""
        past = self.train.without_dismissed().without_repeats()
        by_time = np.argsort(undated_first(past.known_times), kind="stable")
        latest = by_time[int((1 - protocol.CONFIG.lately) * len(past)) :]
        return np.bincount(past.items[latest], minlength=past.nodes) + self.model.popularity


@dataclass
class Case:
    """One user at one moment: what is known of them, and their test rows as parallel arrays."""

    served: Served
    observations: Observations
    positions: Indices
    """Where the rows are among the fold's."""
    items: Indices
    truth: Floats
    relevant: Mask
    length: int
    """The length of the list that is asked for."""
    _answers: dict[Recommender, Answer] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return self.served.model

    @lazy
    def user(self) -> UserModel:
        return UserModel(self.model, self.observations)

    def answer(self, recommender: Recommender) -> Answer:
        """A recommender's answer. It is computed once, so that others can build on it."""
        if recommender not in self._answers:
            self._answers[recommender] = recommender(self)
        return self._answers[recommender]
