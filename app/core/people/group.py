"""One order for several people: what each of them is likely to choose, and none would dislike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.interactions.rows import Kind
from app.core.kernels.arrays import Indices, Mask
from app.core.lists import Repeats, admitted
from app.core.ranking.batch import Scored
from app.core.ranking.pipeline import Items, Selection, rank
from app.core.ranking.recommender import Recommender
from app.core.ranking.retrieval import Scorer
from app.core.ranking.scorers import RATING
from app.core.user import UserModel


class GroupConfig(NamedTuple):
    tolerance: float = 0.1
    """An item is left out if anyone is predicted this share of the scale under their usual."""
    top: int = 10
    """A member's scores count relative to the mean of their own best, of which there are these."""
    least_score: float = 1e-4
    """A lower relative score counts as this, so that one member's 0 leaves the others an order."""


CONFIG = GroupConfig()


class Member(NamedTuple):
    user: UserModel
    recommender: Recommender


class ForGroup(Scorer):
    """`score = the geometric mean of the members' scores`, each relative to their own best."""

    def __init__(self, members: Sequence[Member], catalog: Items) -> None:
        self._members = members
        self.excluded = np.concatenate([one.recommender.excluded for one in members])
        best = (rank(one.recommender, Selection(catalog.visible, CONFIG.top)) for one in members)
        self._units = [float(one.scores.sum()) / CONFIG.top or 1.0 for one in best]

    def score(self, items: Indices) -> Scored:
        logarithms, held_back = np.zeros(len(items)), np.zeros(len(items), np.bool_)
        for (user, recommender), unit in zip(self._members, self._units, strict=True):
            own, observations = recommender.score(items), user.observations
            logarithms += np.log(np.maximum(own.scores / unit, CONFIG.least_score))
            held_back |= recommender.are_unwanted(items)
            if len(observations.ratings):  # Otherwise there is no usual rating.
                lowest = observations.usual - CONFIG.tolerance * observations.scale.span
                held_back |= own.held_back | (own.parts[RATING] < lowest)
        return Scored(items, np.exp(logarithms / len(self._members)), held_back, {})

    def candidates(self) -> Indices | None:
        found = [one.recommender.candidates() for one in self._members]
        listed = [one for one in found if one is not None]
        return np.unique(np.concatenate(listed)) if len(listed) == len(found) else None

    def vetoed(self, batch: Scored) -> Indices:
        recommenders = (one.recommender for one in self._members)
        return np.concatenate([one.vetoed(one.score(batch.items)) for one in recommenders])

    def are_exploratory(self, items: Indices) -> Mask:
        return self._members[0].recommender.are_exploratory(items)


def recommendations(
    users: Sequence[UserModel],
    selection: Selection,
    catalog: Items,
    repeats: Repeats,
    repeat_kinds: Sequence[Kind],
) -> tuple[list[Member], Scored]:
    """Rank items for a group. Return each member with their scorer, and a page of the list.

    With `repeats="only"`, it lists what any of the members has had.
    """
    members = [Member(one, one.recommender(repeats=repeats != "exclude")) for one in users]
    shared_repeats: Repeats = "include" if repeats == "only" else repeats
    narrowed = selection
    for user, recommender in members:
        own = admitted(user, recommender, selection, catalog, shared_repeats, repeat_kinds)
        narrowed = narrowed.narrowed(own.eligible)
    if repeats == "only":
        had = [admitted(*one, selection, catalog, "only", repeat_kinds).eligible for one in members]
        narrowed = narrowed.narrowed(np.logical_or.reduce(had))._replace(are_named=True)
    page = rank(ForGroup(members, catalog), narrowed, catalog)
    return members, page[~page.held_back]
