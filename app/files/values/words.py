"""The words that files use for yes and no, for an item's status, an order's, and an event."""

import re

from app.core.interactions.rows import EVENT_KINDS
from app.files.column_names import plain

_WITH_A_POINT = re.compile(r"(-?\d+)\.0+")
_FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0"], False),
}

ONLY_AS_A_VARIANT = "not visible individually"
"""Magento's visibility of an item that is sold only through another."""
_LIVE = "active publish published visible live enabled public catalog search online"
_NOT_LIVE = (
    "draft auto-draft archived unlisted private pending future scheduled trash deleted hidden "
    "unpublished inactive disabled discontinued offline"
)
HIDES = {
    **dict.fromkeys([*_LIVE.split(), "catalog, search", ONLY_AS_A_VARIANT], False),
    **dict.fromkeys(_NOT_LIVE.split(), True),
}
"""For each known status of an item, whether it hides the item."""
# WooCommerce writes -1 for a draft and 2 for a product in review; Magento 2 for a disabled one.
_NOT_PUBLISHED = ("-1", "2")

_NO_SALE = (
    "refunded cancelled canceled voided void failed declined expired trash draft checkoutdraft "
    "autodraft unpaid pendingpayment awaitingpayment wcpending returned"
)
_SALE = (
    "completed complete paid processing authorized fulfilled shipped delivered partiallypaid "
    "partiallyrefunded"
)
IS_A_SALE = {
    f"{prefix}{status}": is_a_sale
    for statuses, is_a_sale in ((_SALE, True), (_NO_SALE, False))
    for status in statuses.split()
    for prefix in ("", "wc")
}
"""For the plain name of each known status of an order, whether its lines are purchases."""

_EVENT_NAMES = {
    "view": "views viewed click clicks clicked pageview pv viewitem detail detailview productview "
    "productviewed productclicked",
    "like": "liked favorite favourite fav save saved star bookmark wishlist addtowishlist cart "
    "carts addtocart addedtocart productadded productaddedtowishlist wishlistproductaddedtocart",
    "use": "used purchase purchased buy bought order transaction read watch watched play played "
    "listen checkin ordercompleted",
    "dismiss": "dismissed dislike disliked hide notinterested",
}


def word(cell: str) -> str:
    """A cell as words and codes are compared.

    It is in lower case, without a spreadsheet's apostrophe, and a data frame's 2.0 is 2.
    """
    text = cell.strip().lstrip("'").lower()
    return number[1] if (number := _WITH_A_POINT.fullmatch(text)) else text


def read_flag(cell: str) -> bool | None:
    return _FLAGS.get(word(cell))


def hides(cell: str, *, yes_shows: bool) -> bool | None:
    """Whether a status or a flag hides its item; None if the word is not known."""
    if word(cell) in HIDES:
        return HIDES[word(cell)]
    if yes_shows and word(cell) in _NOT_PUBLISHED:
        return True
    flag = read_flag(cell)
    return None if flag is None else flag != yes_shows


def event_name(written: str) -> str:
    """An event's name as names are compared: `Add-To-Cart` is `add_to_cart`, but -1 is not 1."""
    return plain(written) if any(map(str.isalpha, written)) else word(written)


def event_kinds(mappings: list[str]) -> dict[str, str]:
    """The kind of each usual name of an event, and of those in `--map`."""
    kinds: dict[str, str] = {
        name: kind for kind in EVENT_KINDS for name in (kind, *_EVENT_NAMES[kind].split())
    }
    for mapping in mappings:
        name, _, kind = mapping.rpartition("=")
        kinds[event_name(name)] = kind
    return kinds
