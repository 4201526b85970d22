"""Storing, listing and undoing a user's preferences for more or less of an interest."""

from collections.abc import Sequence

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.clock import stamped
from app.core.scale import Scale
from app.errors import InvalidInputError, NotFoundError
from app.service.context import Context
from app.service.fields import Body, JsonId, Named, Timestamp
from app.service.missing import no_such_item
from app.store import items, preferences
from app.store.preferences import Preference, Want
from app.text import quoted

MAX_PREFERENCES = 100
"""For one user. Every answer compares its items with all of them."""


class NewPreference(Body):
    want: Want = Field(description="More, or less, of the interest that the item belongs to.")
    timestamp: Timestamp = None


class ItemPreference(NewPreference):
    item_id: JsonId


class StoredPreference(Named):
    user_id: str = Field(examples=["15"])
    want: Want
    timestamp: float = Field(description="Seconds since 1970.")


class UserPreferences(BaseModel):
    user_id: str = Field(examples=["15"])
    preferences: list[StoredPreference] = Field(description="The latest first.")


def put_preference(
    context: Context, user_id: str, item_id: str, given: NewPreference
) -> StoredPreference:
    (moment,) = stamped([given.timestamp])
    row = Preference(user_id, item_id, given.want, moment)

    def put(connection: Connection, _: Scale) -> StoredPreference:
        save_sent_preferences(connection, [row])
        return _titled(connection, [row])[0]

    return context.write([user_id], put)


def delete_preference(context: Context, user_id: str, item_id: str) -> None:
    def delete(connection: Connection, _: Scale) -> None:
        if not preferences.remove(connection, user_id=user_id, item_id=item_id):
            raise NotFoundError(
                f"the user {quoted(user_id)} has no preference on the item {quoted(item_id)}"
            )

    context.write([user_id], delete)


def list_preferences(context: Context, user_id: str) -> UserPreferences:
    with context.database.begin("snapshot") as connection:
        found = _titled(connection, preferences.of_user(connection, user_id))
    return UserPreferences(user_id=user_id, preferences=found)


def as_rows(user_id: str, given: Sequence[ItemPreference]) -> list[Preference]:
    """The preferences of a body as rows. Of a repeated item, the last counts."""
    moments = stamped([one.timestamp for one in given])
    rows = {
        one.item_id: Preference(user_id, one.item_id, one.want, moment)
        for one, moment in zip(given, moments, strict=True)
    }
    return [*rows.values()]


def save_sent_preferences(connection: Connection, rows: Sequence[Preference]) -> None:
    """Store preferences that a client sent for one user. Their items must exist."""
    existing = items.find(connection, [row.item_id for row in rows])
    for row in rows:
        if row.item_id not in existing:
            raise no_such_item(row.item_id)
    _save(connection, rows)


def move_preferences(connection: Connection, visitor: str, account: str) -> int:
    """Move a visitor's preferences, but for those that the account has as late or later."""
    own = {row.item_id: row.timestamp for row in preferences.of_user(connection, account)}
    moved = [
        row._replace(user_id=account)
        for row in preferences.of_user(connection, visitor)
        if row.item_id not in own or row.timestamp > own[row.item_id]
    ]
    _save(connection, moved)
    preferences.remove(connection, user_id=visitor)
    return len(moved)


def check_count(user_id: str, count: int) -> None:
    if count > MAX_PREFERENCES:
        raise InvalidInputError(
            f"{quoted(user_id)} would have {count:,} preferences; the limit is {MAX_PREFERENCES}"
        )


def _save(connection: Connection, rows: Sequence[Preference]) -> None:
    if rows:
        preferences.save(connection, rows)
        user_id = rows[0].user_id
        check_count(user_id, len(preferences.of_user(connection, user_id)))


def _titled(connection: Connection, rows: list[Preference]) -> list[StoredPreference]:
    titles = items.titles(connection, [row.item_id for row in rows])
    return [StoredPreference(**row._asdict(), title=titles.get(row.item_id)) for row in rows]
