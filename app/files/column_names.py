"""The names that columns usually go by."""

import re
from typing import Literal

Role = Literal[
    "user",
    "item",
    "rating",
    "timestamp",
    "title",
    "tags",
    "hidden",
    "year",
    "kind",
    "description",
    "series",
    "position",
    "variant_of",
    "value",
    "order",
    "variant",
    "children",
    "other_id",
    "published",
    "unpublished",
    "guest",
    "status",
    "cancelled",
    "quantity",
    "by_sku",
    "by_name",
]
"""What a column is read as. docs/reference/files.md says what each role means."""
DETAIL_ROLES: list[Role] = ["description", "series", "position", "variant_of"]
"""An item's optional fields. A column with one of these roles can be an attribute too."""


def _ids(things: str) -> str:
    return " ".join(f"{thing}id" for thing in things.split())


_PEOPLE = "user customer reviewer member reader rater person profile account visitor"
_THINGS = "item movie film book product anime joke song track game article business recipe show"

# For each role, groups of names from the surest to the vaguest. A file may hold names from
# several groups, and the surest wins; two from one group make it ambiguous.
_GROUPS: dict[Role, list[str]] = {
    "user": ["userid uid", _ids(f"{_PEOPLE} author"), "user", "username", _PEOPLE],
    "item": [
        "itemid iid",
        _ids(_THINGS) + " const letterboxduri",
        "asin isbn sku imdbid tconst",
        "item",
        _THINGS,
        "parentasin isbn13",
        "producthandle productsku movieidsimdb",
        "lineitemsku itemsku stockcode productcode",
        _ids("listing media work video content"),
    ],
    "rating": [
        "myrating yourrating userrating myscore",
        "rating ratings bookrating movierating starrating ratingvalue",
        "stars score overall rate vote grade reviewscore",
        "value",
    ],
    "timestamp": [
        "timestamp",
        "ratedat daterated ratingdate unixreviewtime reviewdate timestampms",
        "datetime date ts unixtime epoch",
        "time",
        "updatedat",
        "createdat created dateadded",
    ],
    "title": [
        "title",
        "name booktitle movietitle itemtitle producttitle itemname productname moviename",
        "primarytitle",
        "originaltitle",
        "posttitle",
    ],
    "tags": ["tags", "genres genre", "categories category tag"],
    "hidden": ["hidden"],
    "year": ["year"],
    "description": [
        "description productdescription itemdescription",
        "bodyhtml descriptionhtml longdescription",
        "overview synopsis plot summary abstract",
        "shortdescription",
        "postcontent",
    ],
    "series": ["series", "seriesname", "seriestitle"],
    "position": ["seriesposition", "seriesindex", "seriesnumber", "position"],
    "variant_of": ["variantof", "itemgroupid", "parentsku", "parentid", "postparent"],
    "variant": ["variantsku variantssku", "variantsid"],
    "order": [
        "orderid",
        "ordernumber",
        "orderno",
        "invoiceno",
        "invoice",
        "transactionid",
        "order",
    ],
    "value": ["value", "eventvalue"],
    "kind": [
        "kind",
        "eventtype feedbacktype",
        "event eventname action behavior behaviortype",
        "type",
    ],
}
NAMES = {role: [set(group.split()) for group in groups] for role, groups in _GROUPS.items()}
ALL_NAMES = {role: set[str]().union(*groups) for role, groups in NAMES.items()}
LISTS_OF_ITEMS = {"items", "products", "itemids", "productids", "skus", "movies", "books", "tracks"}
"""Names of lists whose entries, or whose entries' `id`, are items."""
LISTS_OF_ROWS = {
    *("lineitems", "lines", "orderlines", "orders"),
    *("events", "entries", "ratings", "reviews"),
}
_KNOWN = {"id"}.union(
    *(
        one
        for role in NAMES.keys() - {"kind", "value", "order", "variant", *DETAIL_ROLES}
        for one in NAMES[role]
    )
)


def plain(name: str) -> str:
    """A name without its spelling: `Item-ID`, `g:item_id`, `item_id:token` are `itemid`."""
    return re.sub(r"^g:|:(token|float)\w*$|\.\$\w+|[\W_]", "", name.strip().lower())


def last_name(name: str) -> str:
    """The plain name of a nested field, without the names of the fields around it."""
    return plain(name.rpartition(".")[2])


def known_names(cells: list[str]) -> int:
    """The number of cells that are known column names: how much a row looks like a header."""
    return len(_KNOWN.intersection(map(plain, cells[:200])))
