"""The scale that ratings are on."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import Fault, InvalidInputError
from app.service.context import Context
from app.service.ratings.models import RatingScale
from app.store import ratings, state


def current_scale(context: Context) -> RatingScale:
    with context.database.connect() as connection:
        scale = state.read(connection).scale
    return RatingScale(low=scale.low, high=scale.high)


def change_scale(context: Context, scale: RatingScale) -> RatingScale:
    with context.writing() as (connection, old):
        store_scale(connection, old, Scale(scale.low, scale.high))
    return scale


def store_scale(connection: Connection, old: Scale, new: Scale) -> None:
    """Refuse a scale that stored ratings fall outside; the caller is the only writer."""
    if new == old:
        return
    narrower = old.low not in new or old.high not in new
    stored = ratings.value_range(connection) if narrower else None
    if stored and not all(rating in new for rating in stored):
        raise InvalidInputError(
            f"the scale cannot become {new}: stored ratings run from {stored[0]:.12g} to "
            f"{stored[1]:.12g}"
        )
    state.set_scale(connection, new)


def check_scale(values: Sequence[float], scale: Scale) -> None:
    faults = [
        Fault(
            f"body.ratings.{position}.rating" if len(values) > 1 else "body",
            f"the rating {value:.12g} is outside the scale {scale}",
        )
        for position, value in enumerate(values)
        if value not in scale
    ]
    if faults:
        raise InvalidInputError(faults[0].message, faults)
