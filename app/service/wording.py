"""The sentences that go with a prediction or a recommendation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.core.baseline import USER_DAMPING
from app.core.estimate import Explanation
from app.service.taste import Taste

# In standard deviations of the baseline's residuals.
_NOTABLE_DIFFERENCE = 0.15
_NOTABLE_TERM = 0.08


def explain_rating(taste: Taste, rating: float, terms: Explanation, personal: bool) -> str:
    """Compare the prediction with the user's usual rating, and name what put it there."""
    seen = taste.seen
    if not personal:
        known = "how you usually rate and " if len(seen.ratings) else ""
        return f"A baseline from {known}what is known of the item; nothing you rated bears on it."
    deviation, count = seen.baseline.variance**0.5, len(seen.ratings)
    usual = (count * seen.mean + USER_DAMPING * seen.baseline.mean) / (count + USER_DAMPING)
    notable = _NOTABLE_DIFFERENCE * deviation
    if abs(rating - usual) < notable:
        lead, direction = "About your usual", 1 if terms.contributions.sum() >= 0 else -1
    else:
        lead, direction = ("Above your usual", 1) if rating > usual else ("Below your usual", -1)

    # Only ratings that point the same way are named: a reader would not follow "because you
    # rated X 2", even where 2 was more than expected of X.
    pull = direction * terms.contributions
    telling = (pull >= _NOTABLE_TERM * deviation) & (direction * (seen.ratings - usual) > 0)
    named = [taste.rated(k) for k in taste.strongest(np.where(telling, pull, 0), 2)]
    yours = "you rated " + " and ".join(f"{_name(one)} {one['rating']:g}" for one in named)
    crowd = f"people rate it {'highly' if direction > 0 else 'low'}"
    by_crowd = direction * (terms.baseline - usual)
    if abs(rating - usual) < notable:
        return (
            f"{lead}, {'lifted' if direction > 0 else 'lowered'} because {yours}."
            if named
            else f"{lead}."
        )
    if named and by_crowd > max(notable, pull.sum()):
        return f"{lead}, because {crowd} and {yours}."
    if named:
        return f"{lead}, because {yours}."
    return (
        f"{lead}, because {crowd}."
        if by_crowd >= pull.sum()
        else f"{lead}, from your ratings as a whole."
    )


def explain_pick(leading: Sequence[dict[str, Any]], support: int) -> str:
    if not leading:
        return (
            f"Rated by {support:,} {'person' if support == 1 else 'people'}." if support else "New."
        )
    return f"Often chosen by people who rated {' and '.join(map(_name, leading[:2]))}."


def _name(entry: dict[str, Any]) -> str:
    return str(entry["title"] or f"item {entry['item_id']}")
