"""What a catalog says of one item."""

from typing import TypedDict

from app.attributes import Value


class Fields(TypedDict, total=False):
    """An item's fields, as far as the file has them."""

    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    description: str | None
    series: str | None
    position: float | None
    variant_of: str | None
    attributes: dict[str, Value | None]
    """Only the names that the file has; None where its cell is blank."""
