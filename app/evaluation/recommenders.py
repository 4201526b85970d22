"""The service's answers to a case, and the simple alternatives that it is compared with."""

import numpy as np

from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.core.ranking.feedback import Feedback
from app.core.ranking.pipeline import Selection, rank
from app.core.ranking.recommender import Recommender as BlendScorer
from app.core.ranking.retrieval import Scorer
from app.core.recovery.estimate import BaselineEstimate
from app.evaluation.cases import Case

# Predicted ratings, one for each test row.


def sfr(case: Case) -> Floats:
    return case.user.sfr.predict(case.items)


def hcp(case: Case) -> Floats:
    return case.user.estimate("hcp").predict(case.items)


def knn(case: Case) -> Floats:
    return case.user.estimate("knn").predict(case.items)


def centers(case: Case) -> Floats:
    return case.user.estimate("centers").predict(case.items)


def baseline(case: Case) -> Floats:
    return BaselineEstimate(case.observations).predict(case.items)


def user_mean(case: Case) -> Floats:
    return np.full(len(case.items), case.observations.mean)


# Lists of items.


def recommendations(case: Case) -> Indices:
    return _page(case, case.user.recommender())


def recommendations_with_repeats(case: Case) -> Indices:
    return _page(case, case.user.recommender(repeats=True))


def time_blind(case: Case) -> Indices:
    """The recommendations with the blend's default weights, which ignore time."""
    blend, user = case.served.unfitted_blend, case.user
    scorer = BlendScorer(
        blend, case.model.similarity, user.sfr, user.negative_centers, visible=user.visible
    )
    return _page(case, scorer)


def predicted_rating(case: Case) -> Indices:
    return highest(case, case.user.sfr.everything)


def popularity(case: Case) -> Indices:
    return highest(case, case.model.popularity)


def most_rated_lately(case: Case) -> Indices:
    return highest(case, case.served.recent_popularity)


def own_items(case: Case) -> Indices:
    """The item of each of the user's occasions, the latest first. An item may come many times."""
    occasions = Feedback(case.observations).occasions
    return occasions.items[np.argsort(-undated_first(occasions.times), kind="stable")]


def own_latest_first(case: Case) -> Indices:
    items, places = np.unique(case.answer(own_items), return_index=True)
    return _then_recommendations(case, items[np.argsort(places)])


def own_most_frequent_first(case: Case) -> Indices:
    items, places, counts = np.unique(case.answer(own_items), return_index=True, return_counts=True)
    return _then_recommendations(case, items[np.lexsort((places, -counts))])


def highest(case: Case, scores: Floats) -> Indices:
    """The items with the highest scores that the user has not consumed.

    The last of the scores is that of unknown items, which are not ranked.
    """
    left, consumed = scores[:-1].astype(np.float64), case.observations.consumed
    left[consumed[consumed < len(left)]] = -np.inf
    return largest(left, case.length)


def _page(case: Case, scorer: Scorer) -> Indices:
    """Rank the catalog as a request would. No metric reads the list if nothing is relevant."""
    if not case.relevant.any():
        return case.items[:0]
    eligible = np.ones(case.served.links.size - 1, np.bool_)
    return rank(scorer, Selection(eligible, case.length)).items


def _then_recommendations(case: Case, first: Indices) -> Indices:
    others = case.answer(recommendations)
    return np.append(first, others[~np.isin(others, first)])[: case.length]
