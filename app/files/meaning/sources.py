"""The exports that are known by their header, and what each leaves unsaid. All of it is data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from app.core.interactions.rows import EventKind
from app.core.scale import Scale
from app.files.column_names import Role, plain
from app.files.options import Kind


@dataclass(frozen=True)
class Source:
    name: str
    signature: str
    """Names that its header always has."""
    columns: Mapping[Role, Sequence[str]]
    """For a role, the columns to try in turn, written as for `--columns`; none if it has none.

    A role that is not listed goes by the usual names.
    """
    scale: Scale | None = None
    unrated: tuple[str, ...] = ()
    skipped: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a column, the values that mark a row as no rating of an item."""
    note: str | None = None
    no_item_id: str | None = None
    """Why no column will do as the item, unless `--columns` names one."""
    kinds: Mapping[str, str] = field(default_factory=dict)
    """For a kind of event, or `-` for none, its own names for that, with commas between them."""
    kind: EventKind | None = None
    """The kind of all its rows."""
    undoing: tuple[str, ...] = ()
    """The names of events that take an order back."""
    skipped_if_filled: tuple[str, ...] = ()
    has_other_rows: bool = False
    """Whether it has rows without an item or a user, which are then no faults."""


_TEN, _HALF_STARS = Scale(1, 10), Scale(0.5, 5)
_BLANK, _ZERO = ("",), ("", "0")

_TRACKERS = [
    Source("Goodreads", "Book Id, My Rating", {}, Scale(1, 5), _ZERO),
    Source("IMDb", "Const, Your Rating", {}, _TEN, _BLANK),
    Source(
        "IMDb before 2018",
        "const, You rated",
        {"rating": ["You rated"], "timestamp": ["created"]},
        _TEN,
        _BLANK,
    ),
    Source(
        "Letterboxd diary",
        "Letterboxd URI, Rating, Watched Date",
        {"title": ["Name+Year"]},
        _HALF_STARS,
        _BLANK,
        no_item_id="its URIs are those of diary entries, not of films. Import ratings.csv from "
        "the same export, or know films by their names",
    ),
    Source("Letterboxd", "Letterboxd URI, Rating", {"title": ["Name+Year"]}, _HALF_STARS, _BLANK),
    Source(
        "TMDB",
        "TMDb ID, Your Rating",
        {"item": ["IMDb ID", "Type+TMDb ID"]},
        Scale(0.5, 10),
        _BLANK,
    ),
    *(
        Source(
            "Trakt",
            f"rated_at, rating, type, {kind}.ids.trakt",
            {"item": ["movie.ids.imdb|show.ids.imdb"], "title": ["movie.title|show.title"]},
            _TEN,
            # These carry their show's ids, and would overwrite its rating.
            skipped={"type": ["season", "episode"]},
        )
        for kind in ("movie", "show")
    ),
    Source(
        "MyAnimeList",
        "series_animedb_id, my_score",
        {"user": [], "item": ["series_animedb_id"], "title": ["series_title"]},
        _TEN,
        _ZERO,
    ),
    Source(
        "MyAnimeList manga",
        "manga_mangadb_id, my_score",
        {"user": [], "item": ["manga_mangadb_id"], "title": ["manga_title"]},
        _TEN,
        _ZERO,
    ),
    Source(
        "LibraryThing",
        "Book Id, Rating, Entry Date",
        {"item": ["Book Id"], "timestamp": ["Entry Date"]},
        _HALF_STARS,
        _ZERO,
    ),
    Source(
        "StoryGraph",
        "ISBN/UID, Star Rating",
        {"item": ["ISBN/UID"]},
        Scale(0.25, 5),
        _ZERO,
    ),
    Source("Rate Your Music", "RYM Album, Rating", {"item": ["RYM Album"]}, _TEN, _ZERO),
    Source(
        "BoardGameGeek",
        "objectid, objectname, rating",
        {"item": ["objectid"], "title": ["objectname"]},
        _TEN,
        _ZERO,
    ),
]

_SHOPS = [
    Source(
        "Judge.me",
        "reviewer_name, review_date, rating, body",
        {"user": ["reviewer_email"], "item": ["product_id", "product_handle"], "title": []},
        skipped={"curated": ["spam"]},
    ),
    Source(
        "Shopify Product Reviews",
        "product_handle, state, rating, author",
        {"user": ["email"], "item": ["product_handle"], "title": []},
        skipped={"state": ["spam"]},
    ),
    Source(
        "Yotpo",
        "Review Score, Reviewer Display Name",
        {
            "user": ["Reviewer Email"],
            "item": ["Product ID", "Product Handle", "Product SKU"],
            "timestamp": ["Review Creation Date"],
            "title": ["Product Title"],
        },
        skipped={"Product ID": ["yotpo_site_reviews"], "Product SKU": ["yotpo_site_reviews"]},
    ),
    Source(
        "WooCommerce reviews",
        "comment_post_ID, rating",
        {
            "user": ["user_id", "comment_author_email"],
            "item": ["comment_post_ID"],
            "timestamp": ["comment_date_gmt", "comment_date"],
            "title": ["product_title"],
        },
        unrated=_ZERO,
        skipped={"comment_approved": ["spam", "trash"]},
    ),
]

_SETS = [
    Source(
        "Amazon Reviews 2023",
        "asin, parent_asin, user_id, rating",
        {"title": []},
        note="variants are kept apart; to match the set's catalog, pass --columns item=parent_asin",
    ),
    Source("Amazon Reviews 2014 or 2018", "reviewerID, asin, overall", {"title": []}),
    Source(
        "Amazon Customer Reviews",
        "customer_id, product_id, product_parent, star_rating",
        {"title": ["product_title"]},
    ),
    Source("Gorse", "FeedbackType, UserId, ItemId", {}),
    Source("Amazon Personalize", "USER_ID, ITEM_ID, EVENT_VALUE", {"rating": ["EVENT_VALUE"]}),
]

_CATALOGS = [
    Source("Shopify products", "Handle, Title, Variant SKU", {"item": ["Handle"]}),
    Source(
        "Shopify products", "URL handle, Title, SKU", {"item": ["URL handle"], "variant": ["SKU"]}
    ),
    Source("Shopify products", "handle, title, variants", {"item": ["handle"]}),
    Source(
        "WooCommerce products",
        "ID, SKU, Name, Visibility in catalog",
        {"item": ["ID"], "variant": ["SKU"], "variant_of": ["Parent"], "tags": ["Categories+Tags"]},
    ),
    Source(
        "WooCommerce products",
        "id, sku, name, catalog_visibility",
        {"item": ["id"], "variant": ["sku"], "tags": ["categories+tags"]},
    ),
    *(
        Source(
            "Google Merchant",
            f"id, title, availability, {link}",
            {"tags": ["product_type", "tags", "categories", "category"]},
        )
        for link in ("link", "image_link", "link.href")
    ),
    Source(
        "Gorse items",
        "ItemId, IsHidden",
        {"hidden": ["IsHidden"], "tags": ["Categories+Labels"]},
    ),
    Source(
        "Amazon Personalize items",
        "ITEM_ID, CATEGORY_L1",
        {"tags": ["GENRES+CATEGORY_L1+CATEGORY_L2+CATEGORY_L3+CATEGORY_L4"]},
    ),
]

AMAZON_RATINGS = Source("Amazon ratings 2018", "", {})
"""It has no header, and is known by its ids: an item's, then a reviewer's."""

_LOGS = [
    # To Gorse, an item is read once it has been shown.
    Source("Gorse", "FeedbackType, UserId, ItemId", {}, kinds={"view": "read"}),
    Source("Amazon Personalize", "USER_ID, ITEM_ID, EVENT_TYPE, EVENT_VALUE", {}),
    Source(
        "GA4",
        "event_name, user_pseudo_id",
        {
            "user": ["user_id|user_pseudo_id"],
            "item": ["items.item_id", "item_id"],
            "title": ["items.item_name", "item_name"],
            "timestamp": ["event_timestamp", "event_date"],
            "order": ["ecommerce.transaction_id", "transaction_id"],
            "value": [],
        },
        kinds={
            "view": "select_item",
            "-": "page_view, view_item_list, view_promotion, select_promotion, view_cart, "
            "remove_from_cart, begin_checkout, add_shipping_info, add_payment_info, refund",
        },
        undoing=("refund",),
        has_other_rows=True,
    ),
    Source(
        "Segment",
        "anonymousId, event",
        {
            "user": ["userId|anonymousId"],
            "item": [
                "properties.products.product_id|properties.product_id",
                "properties.products.sku|properties.sku",
                "product_id",
                "sku",
            ],
            "title": ["properties.products.name|properties.name"],
            "order": ["properties.order_id", "order_id"],
            "value": [],
        },
        kinds={
            "-": "Product List Viewed, Product List Filtered, Product Removed, Cart Viewed, "
            "Checkout Started, Order Updated, Order Refunded, Order Cancelled, Product Shared, "
            "Cart Shared, Product Reviewed, Product Removed from Wishlist",
        },
        undoing=("Order Refunded", "Order Cancelled"),
        has_other_rows=True,
    ),
]


def _uses(
    name: str, signature: str, skipped_if_filled: tuple[str, ...] = (), **columns: str
) -> Source:
    """A source whose every row is a use. A role's columns have commas between them."""
    listed = {cast(Role, role): one.split(", ") for role, one in columns.items()}
    return Source(
        name,
        signature,
        {"kind": [], **listed},
        kind="use",
        has_other_rows=True,
        skipped_if_filled=skipped_if_filled,
    )


_USES = [
    _uses(
        "Shopify orders",
        "Name, Financial Status, Lineitem sku",
        user="Email",
        item="Lineitem sku",
        title="Lineitem name",
        timestamp="Created at",
        order="Name",
    ),
    _uses(
        "Shopify orders",
        "financial_status, line_items",
        user="email, customer.email",
        item="line_items.sku",
        title="line_items.name",
        timestamp="created_at",
        order="id",
    ),
    _uses(
        "WooCommerce orders",
        "customer_id, order_key, line_items",
        user="customer_id",
        item="line_items.product_id",
        title="line_items.name",
        timestamp="date_created_gmt, date_created",
        order="id",
    ),
    _uses(
        "WooCommerce orders",
        "Order Number, Order Status, Email (Billing)",
        user="Email (Billing)",
        item="SKU, Product Id",
        title="Item Name, Product Name",
        timestamp="Order Date",
    ),
    _uses(
        "Netflix",
        "Profile Name, Title, Supplemental Video Type",
        ("Supplemental Video Type",),
        user="Profile Name",
        item="Title",
        title="Title",
        timestamp="Start Time",
        value="Duration",
    ),
    _uses(
        "Spotify",
        "ts, ms_played, spotify_track_uri",
        item="spotify_track_uri|spotify_episode_uri",
        title="master_metadata_track_name|episode_name",
        value="ms_played",
    ),
]

SOURCES: dict[Kind, list[Source]] = {
    "ratings": _TRACKERS + _SHOPS + _SETS,
    "items": _CATALOGS,
    "events": _LOGS + _USES,
}


def recognise(kind: Kind, header: Sequence[str]) -> Source | None:
    names = set(map(plain, header))
    matching = (one for one in SOURCES[kind] if {*map(plain, one.signature.split(","))} <= names)
    return next(matching, None)
