"""The constants of interest centers: of evidence.py, pursuit.py, interests.py and centers.py."""

from typing import NamedTuple


class CenterConfig(NamedTuple):
    max_centers: int = 8
    """The most centers that a user has."""
    max_evidence: int = 6
    """The most interactions that are named as one center's evidence."""
    max_candidates: int = 256
    """The best supported items, among which the pursuit chooses. It bounds the cost."""
    clearly: float = 0.2
    """An item is liked or disliked from this far off the user's usual rating, in standard
    deviations of the baseline's residuals. Otherwise an indifferent rating could be a center."""
    majority: float = 2.0
    """The similar ratings on a center's side outweigh those on the other by this factor."""
    min_similarity: float = 0.9
    """The least sum of a center's similarities with its ratings. So an unrated center is tied to
    its evidence by a few close links, or by many loose ones."""
    min_evidence: float = 0.1
    """A rating joins a center's evidence if it counts at least this share as much as the
    strongest."""
    rated_favor: float = 1.3
    """A factor on the gain of an item that the user rated, since they will recognise it."""
    evidence_exponent: float = 1.2
    """The gain is also multiplied by this power of the support, so that among near equals the
    pursuit takes the item that most ratings speak for."""
    ridge: float = 0.3
    """The penalty on strengths while centers are chosen. Under a high one, each choice depends less
    on those before it, so one more rating replaces fewer centers."""
    final_ridge: float = 0.1
    """The penalty in the last fit of the chosen centers. It gains two points of carry."""
    max_cosine: float = 0.7
    """Two centers' atoms have a lower cosine than this, or they would name one interest twice."""
    min_gain: float = 0.012
    """The least share of the function's squared length that a center must explain."""
    min_gain_of_first_like: float = 0.002
    """A lower threshold for the first positive center, so that no user has only negative ones."""
    least_effect: float = 1e-4
    """A center's effect on an item is not listed below this, where it would be shown as 0."""
    distant: float = 0.02
    """The similarity of an item that a center reaches only through others. With 0, a center whose
    direct neighbors are all rated would have nothing nearby."""


CONFIG = CenterConfig()
