"""The constants of cold start: of features.py, arrivals.py and content.py."""

from typing import NamedTuple


class ContentConfig(NamedTuple):
    description_words: int = 150
    """The distinct words read of a description. A text says what it is about at its start, and each
    word costs time and memory."""
    new_for: float = 0.05
    """An item is new until this share of all interactions has happened since it arrived."""
    warm_ratings: int = 10
    """From this many ratings on, an item is warm: it needs no content neighbors, and can be one."""
    min_warm_items: int = 200
    """That bar is lowered until this many items are warm, or half of them. Otherwise a young site
    would have nothing to learn from."""
    half_faded: float = 1.5
    """The number of its own ratings at which an item's content counts about half."""
    neighbors: int = 20
    """The content neighbors of a cold item."""
    sought_features: int = 32
    """Neighbors are sought by this many of an item's weightiest features. It bounds the cost."""
    postings: int = 500
    """They are sought among this many of each feature's most rated items. It bounds the cost."""
    confidence_exponent: float = 0.1
    """A neighbor's cosine is multiplied by this power of its ratings, so that the better known of
    two equal matches wins. It gains 2% to 7% of nDCG among new films."""
    taste_penalty: tuple[float, float] = (0.3, 10.0)
    """`(a, b)` in a warm item's penalty `a + b / ratings`, in the regression of taste."""
    popularity_penalty: tuple[float, float] = (1.0, 20.0)
    """The same in the regression of popularity."""
    bias_penalty: tuple[float, float] = (0.3, 150.0)
    """The same for biases. Most ratings are of much rated items, so their biases weigh most."""
    bias_ceiling: float = 0.9
    """A guessed bias is at most this quantile of the warm items' biases. Among many guesses the
    highest are the luckiest, and would head everyone's predictions."""
    expected_exponent: float = 0.7
    """The gain on a new item's inherited score is this power of its expected popularity."""
    neighbors_exponent: float = 0.5
    """The gain is divided by this power of the neighbors' popularity, which their scores
    include."""
    min_popularity: float = 0.1
    """The floor of both popularities. A regression can give a negative one, which has no power."""


CONFIG = ContentConfig()
