"""The entry that describes one predicted item, in any list."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.arrays import Floats, Indices
from app.core.estimate import INTERVAL_LEVEL, Estimate, Explanation
from app.service.taste import DECIMALS, Taste
from app.service.wording import explain_ratings

_AT_ONCE = 64
_ROUNDING = 0.51 * 10**-DECIMALS


def entries_for(
    taste: Taste, estimate: Estimate, indices: Indices, terms: int
) -> list[dict[str, Any]]:
    """The fields of `answers.Prediction` for each item, with `terms` contributions listed."""
    # A few at a time, since each has a term for every one of up to 20,000 ratings.
    parts = (indices[start : start + _AT_ONCE] for start in range(0, len(indices), _AT_ONCE))
    return [entry for part in parts for entry in _describe(taste, estimate, part, terms)]


def _describe(
    taste: Taste, estimate: Estimate, indices: Indices, terms: int
) -> Iterator[dict[str, Any]]:
    scale, parts = taste.seen.scale, estimate.explain(indices)
    numbers = np.array([estimate.predict(indices), *estimate.intervals(indices)])
    numbers = numbers.round(DECIMALS).clip(scale.low, scale.high)
    personal = estimate.uses_graph(indices)
    for index, (rating, low, high), (least, most), known, explanation, text in zip(
        indices.tolist(),
        numbers.T.tolist(),
        np.array(taste.seen.neighbor_range(indices)).T.tolist(),
        personal.tolist(),
        _itemise(taste, numbers[0], parts, terms),
        explain_ratings(taste, numbers[0], parts, personal),
        strict=True,
    ):
        item = taste.catalog.item(index)
        yield {
            "item_id": item.id,
            "title": item.title,
            "rating": rating,
            "user_rating": taste.ratings.get(item.id),
            "basis": "graph" if known else "baseline",
            "support": taste.catalog.support(item.id),
            "interval": {"low": low, "high": high, "level": INTERVAL_LEVEL},
            "neighbor_range": {"low": least, "high": most} if least <= most else None,
            "beyond_neighbors": rating < least - _ROUNDING or rating > most + _ROUNDING,
            "explanation": explanation | {"text": text},
        }


def _itemise(
    taste: Taste, ratings: Floats, parts: Explanation, terms: int
) -> Iterator[dict[str, Any]]:
    amounts = parts.contributions.round(DECIMALS)
    fixed = (np.array([parts.baseline, parts.clipping]).round(DECIMALS) + 0.0).T.tolist()
    for row, positions in enumerate(taste.strongest(np.abs(parts.contributions), terms)):
        (baseline, clipping), listed = fixed[row], [amounts.item(row, k) for k in positions]
        # Taken as the remainder, so that the rounded numbers add up just as the exact ones do.
        others = round(ratings.item(row) - baseline - clipping - sum(listed), DECIMALS) + 0.0
        contributions = [
            taste.rated(k) | {"contribution": amount}
            for k, amount in zip(positions, listed, strict=True)
        ]
        yield {
            "baseline": baseline,
            "contributions": contributions,
            "others": others,
            "clipping": clipping,
        }
