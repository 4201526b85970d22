"""A user's restrictions: filters that an item must pass to be listed, or even named, for them."""

from typing import Self

from pydantic import BaseModel, Field, ValidationError
from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import InvalidInputError, NotFoundError, faults_of
from app.service.catalog.filters import FilterBody, ItemFilter, Warnings
from app.service.catalog.items import current_catalog
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.store import restrictions
from app.text import caseless, quoted


class Restrictions(FilterBody):
    """Filters on all that a user is shown. An item that fails them is hidden from that user."""

    @classmethod
    def from_stored(cls, stored: str | None) -> Self:
        return cls.model_validate_json(stored or "{}")

    def as_stored(self) -> str:
        return self.model_dump_json(include={*ItemFilter.model_fields}, exclude_defaults=True)


class UserRestrictions(BaseModel):
    user_id: str = Field(examples=["15"])
    tag: list[str]
    any_tag: list[str]
    exclude_tag: list[str] = Field(examples=[["Horror"]])
    where: list[str] = Field(examples=[["age<=12"]])
    warnings: Warnings


def put_restrictions(context: Context, user_id: str, given: Restrictions) -> UserRestrictions:
    catalog = current_catalog(context)
    context.write([user_id], lambda connection, _: save_restrictions(connection, user_id, given))
    return _described(catalog, user_id, given)


def get_restrictions(context: Context, user_id: str) -> UserRestrictions:
    with context.database.connect() as connection:
        stored = Restrictions.from_stored(restrictions.of_user(connection, user_id))
        catalog, _ = context.live.current(connection)
    return _described(catalog, user_id, stored)


def delete_restrictions(context: Context, user_id: str) -> None:
    def delete(connection: Connection, _: Scale) -> None:
        if not restrictions.remove(connection, user_id):
            raise NotFoundError(f"the user {quoted(user_id)} has no restrictions")

    context.write([user_id], delete)


def save_restrictions(connection: Connection, user_id: str, given: Restrictions) -> None:
    """Replace a user's restrictions. Empty ones leave no row."""
    if given.has_filters:
        restrictions.save(connection, {user_id: given.as_stored()})
    else:
        restrictions.remove(connection, user_id)


def move_restrictions(connection: Connection, visitor: str, account: str) -> None:
    """Add a visitor's restrictions to an account's, so that signing in lifts none of them."""
    if (moved := restrictions.of_user(connection, visitor)) is None:
        return
    own = Restrictions.from_stored(restrictions.of_user(connection, account))
    save_restrictions(connection, account, _combined(own, Restrictions.from_stored(moved)))
    restrictions.remove(connection, visitor)


def _combined(own: Restrictions, other: Restrictions) -> Restrictions:
    """Restrictions that pass only what both pass.

    Two lists of `any_tag` become the tags that they share. If they share none, `own`'s stays.
    """
    shared = [tag for tag in own.any_tag if caseless(tag) in map(caseless, other.any_tag)]
    try:
        return Restrictions(
            tag=[*dict.fromkeys(own.tag + other.tag)],
            any_tag=shared or own.any_tag or other.any_tag,
            exclude_tag=[*dict.fromkeys(own.exclude_tag + other.exclude_tag)],
            where=[*dict.fromkeys(own.where + other.where)],
        )
    except ValidationError as error:
        raise InvalidInputError(
            "the two users' restrictions together are past a limit", faults_of(error.errors())
        ) from None


def _described(catalog: Catalog, user_id: str, given: Restrictions) -> UserRestrictions:
    return UserRestrictions(**given.model_dump(), user_id=user_id, warnings=given.warnings(catalog))
