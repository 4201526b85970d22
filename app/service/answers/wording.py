"""The sentences that go with a prediction or a recommendation."""

from collections.abc import Sequence

import numpy as np

from app.core.graph.baseline import USER_DAMPING
from app.core.kernels.arrays import Floats, Mask
from app.core.recovery.estimate import Explanation
from app.service.answers.choose import choose_ratings
from app.service.answers.person import Person, Rated
from app.service.answers.responses import PickedWith

NAMED = 2
"""The most ratings that a sentence names."""

# In standard deviations of the baseline's residuals.
_NOTABLE_DIFFERENCE = 0.15
_NOTABLE_TERM = 0.08
_BASELINE = (
    "A baseline from what is known of the item.",
    "A baseline from how you usually rate; nothing that you rated bears on this item.",
)


def explain_ratings(
    person: Person, ratings: Floats, terms: Explanation, personal: Mask
) -> list[str]:
    """Compare each prediction with the user's usual rating, and name what put it there."""
    seen = person.seen
    deviation, count = seen.baseline.variance**0.5, len(seen.ratings)
    usual = (count * seen.mean + USER_DAMPING * seen.baseline.mean) / (count + USER_DAMPING)
    notable, own = _NOTABLE_DIFFERENCE * deviation, terms.contributions.sum(axis=1)
    differs = np.abs(ratings - usual) >= notable
    signs = np.where(np.where(differs, ratings - usual, own) >= 0, 1.0, -1.0)
    by_crowd = signs * (terms.baseline - usual) > np.maximum(signs * own, notable / 2)
    # Only ratings that point the same way are named: a reader would not follow "because you
    # rated X 2", even where 2 was more than expected of X.
    pulls = signs[:, None] * terms.contributions * (np.outer(signs, seen.ratings - usual) > 0)
    named = choose_ratings(person, pulls, NAMED, _NOTABLE_TERM * deviation)
    facts = zip(differs.tolist(), (signs > 0).tolist(), by_crowd.tolist(), strict=True)
    return [
        _sentence([person.rated(k) for k in positions], *fact) if known else _BASELINE[count > 0]
        for positions, fact, known in zip(named, facts, personal.tolist(), strict=True)
    ]


def _sentence(named: list[Rated], differs: bool, up: bool, by_crowd: bool) -> str:
    yours = "you rated " + " and ".join(
        f"{_name(one.item.id, one.item.title)} {one.rating:g}" for one in named
    )
    if not differs:
        moved = f", {'lifted' if up else 'lowered'} because {yours}" if named else ""
        return f"About your usual{moved}."
    causes = [f"people rate it {'highly' if up else 'low'}"] * by_crowd + [yours] * bool(named)
    why = f"because {' and '.join(causes)}" if causes else "from your ratings as a whole"
    return f"{'Above' if up else 'Below'} your usual, {why}."


def explain_pick(leading: Sequence[PickedWith], support: int) -> str:
    if not leading:
        return (
            f"Rated by {support:,} {'person' if support == 1 else 'people'}." if support else "New."
        )
    names = (_name(one.item_id, one.title) for one in leading[:NAMED])
    return f"Often chosen by people who rated {' and '.join(names)}."


def _name(item_id: str, title: str | None) -> str:
    return title or f"item {item_id}"
