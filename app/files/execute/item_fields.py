"""What a catalog says of one item."""

from typing import TypedDict

from app.files.execute.attributes import GivenAttributes


class Fields(TypedDict, total=False):
    """An item's fields, as far as the file has them."""

    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    description: str | None
    series: str | None
    position: float | None
    variant_of: str | None
    attributes: GivenAttributes
