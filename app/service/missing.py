"""The errors for a user or an item that does not exist."""

from app.errors import NotFoundError
from app.text import quoted


def no_such_user(user_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has no ratings or events")


def no_such_item(item_id: str) -> NotFoundError:
    return NotFoundError(f"there is no item {quoted(item_id)}")
