"""The errors for a user, an item or a shelf that does not exist."""

from app.errors import NotFoundError
from app.text import quoted


def no_such_user(user_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has no ratings or events")


def no_such_item(item_id: str) -> NotFoundError:
    return NotFoundError(f"there is no item {quoted(item_id)}")


def no_such_shelf(name: str) -> NotFoundError:
    return NotFoundError(f"there is no shelf {quoted(name)}")
