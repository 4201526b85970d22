"""The kinds of list: the order of each, and which items it admits. `rank` does the rest."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from app.core.interactions.rows import CODES, Kind
from app.core.kernels.arrays import Floats, Indices
from app.core.model import Model
from app.core.ranking import scorers
from app.core.ranking.batch import Scored
from app.core.ranking.pipeline import Items, Selection, rank
from app.core.ranking.recommender import Recommender
from app.core.recovery.estimate import Estimate
from app.core.user import UserModel

Repeats = Literal["exclude", "include", "only"]


def predictions(
    user: UserModel, estimate: Estimate, selection: Selection, catalog: Items, like: Floats | None
) -> Scored:
    """Items by predicted rating. Those that the user has are listed only if they are named."""
    if selection.one_part_a_series:
        selection = selection.narrowed(user.next_parts(catalog.visible, selection.eligible))
    return rank(
        user.by_rating(estimate, like, consumed_too=selection.are_named), selection, catalog
    )


def recommendations(
    user: UserModel,
    selection: Selection,
    catalog: Items,
    like: Floats | None = None,
    repeats: Repeats = "exclude",
    repeat_kinds: Sequence[Kind] = (),
) -> tuple[Recommender, Scored]:
    """What to try next, and the scorer that can explain it.

    With `repeats`, the user's own items may return: those with any of `repeat_kinds`, if given.
    """
    recommender = user.recommender(like, repeats=repeats != "exclude")
    selection = admitted(user, recommender, selection, catalog, repeats, repeat_kinds)
    return recommender, rank(recommender, selection, catalog)


def admitted(
    user: UserModel,
    recommender: Recommender,
    selection: Selection,
    catalog: Items,
    repeats: Repeats = "exclude",
    repeat_kinds: Sequence[Kind] = (),
) -> Selection:
    """A selection narrowed to the user's next parts of series, and to repeats, as it asks."""
    is_own = np.zeros(len(selection.eligible), np.bool_)
    if repeats != "exclude":
        occasions = recommender.feedback.occasions
        if repeat_kinds:
            occasions = occasions[np.isin(occasions.kinds, [CODES[one] for one in repeat_kinds])]
        is_own[occasions.items] = True
    if selection.one_part_a_series:
        selection = selection.narrowed(
            user.next_parts(catalog.visible, selection.eligible) | is_own
        )
    if repeats == "only":
        selection = selection.narrowed(is_own)._replace(are_named=True)
    return selection


def similar(similarity: Floats, selection: Selection, catalog: Items) -> Scored:
    """Items by their similarity to another. Of a series, the most similar part stands for all."""
    if selection.one_part_a_series:
        selection = selection.narrowed(catalog.series.best_parts(similarity, catalog.visible))
    items = np.flatnonzero(similarity > 0)
    scorer = scorers.Listed(items, similarity[items])
    return rank(scorer, selection.narrowed(scorer.members(len(similarity))), catalog)


def trending(model: Model, nodes: Indices, selection: Selection, catalog: Items) -> Scored:
    """What is rising, and then what is popular. `nodes` has each item's node in the model."""
    if selection.one_part_a_series:
        selection = selection.narrowed(
            catalog.series.next_parts(catalog.visible, selection.eligible)
        )
    return rank(scorers.trending(model.blend, model.baseline, nodes), selection, catalog)
