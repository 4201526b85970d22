"""The exports that are known by their header. Each is a stored plan, written as options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from app.core.interactions.rows import EventKind
from app.core.scale import Scale
from app.files.column_names import Role, plain
from app.files.options import Kind


@dataclass(frozen=True)
class Source:
    name: str
    signature: str
    """Names that its header always has. A semicolon starts another such set of names."""
    columns: str = ""
    """As for `--columns`, but "A or B" tries A first. Other roles go by their usual names."""
    scale: Scale | None = None
    missing: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    blank: tuple[str, ...] = ()
    map: tuple[str, ...] = ()
    kind: EventKind | None = None
    has_other_rows: bool = False
    """Whether it has rows without an item or a user, which are then no faults."""
    is_escaped: bool = False
    """Whether it escapes as WooCommerce does: a formula with an apostrophe, and line breaks."""
    has_comma_lists: bool = False
    """Whether it always puts commas between tags."""
    note: str | None = None
    no_item_id: str | None = None
    """Why no column will do as the item, unless `--columns` names one."""

    @cached_property
    def tries(self) -> Mapping[Role, list[str]]:
        """For each role of `columns`, the columns to try in turn."""
        parts = (part.strip().partition("=") for part in self.columns.split(",") if part)
        return {cast(Role, role): written.split(" or ") for role, _, written in parts}

    @cached_property
    def signatures(self) -> list[set[str]]:
        return [{plain(name) for name in one.split(",")} for one in self.signature.split(";")]


_TEN, _HALF_STARS = Scale(1, 10), Scale(0.5, 5)
_BLANK, _ZERO = ("",), ("", "0")

_TRACKERS = [
    Source("Goodreads", "Book Id, My Rating", "", Scale(1, 5), _ZERO),
    Source("IMDb", "Const, Your Rating", "", _TEN, _BLANK),
    Source(
        "IMDb before 2018", "const, You rated", "rating=You rated, timestamp=created", _TEN, _BLANK
    ),
    Source(
        "Letterboxd diary",
        "Letterboxd URI, Rating, Watched Date",
        "title=Name+Year",
        _HALF_STARS,
        _BLANK,
        no_item_id="its URIs are those of diary entries, not of films. Import ratings.csv from "
        "the same export, or know films by their names",
    ),
    Source("Letterboxd", "Letterboxd URI, Rating", "title=Name+Year", _HALF_STARS, _BLANK),
    Source("TMDB", "TMDb ID, Your Rating", "item=IMDb ID or Type+TMDb ID", Scale(0.5, 10), _BLANK),
    Source(
        "Trakt",
        "rated_at, rating, type, movie.ids.trakt; rated_at, rating, type, show.ids.trakt",
        "item=movie.ids.imdb|show.ids.imdb, title=movie.title|show.title",
        _TEN,
        # These carry their show's ids, and would overwrite its rating.
        skip=("type=season", "type=episode"),
    ),
    Source(
        "MyAnimeList",
        "series_animedb_id, my_score",
        "user=-, item=series_animedb_id, title=series_title",
        _TEN,
        _ZERO,
    ),
    Source(
        "MyAnimeList manga",
        "manga_mangadb_id, my_score",
        "user=-, item=manga_mangadb_id, title=manga_title",
        _TEN,
        _ZERO,
    ),
    Source(
        "LibraryThing",
        "Book Id, Rating, Entry Date",
        "item=Book Id, timestamp=Entry Date",
        _HALF_STARS,
        _ZERO,
    ),
    Source("StoryGraph", "ISBN/UID, Star Rating", "item=ISBN/UID", Scale(0.25, 5), _ZERO),
    Source("Rate Your Music", "RYM Album, Rating", "item=RYM Album", _TEN, _ZERO),
    Source(
        "BoardGameGeek",
        "objectid, objectname, rating",
        "item=objectid, title=objectname",
        _TEN,
        _ZERO,
    ),
]

_REVIEWS = [
    Source(
        "Judge.me",
        "reviewer_name, review_date, rating, body",
        "user=reviewer_email, item=product_id or product_handle, title=-",
        skip=("curated=spam",),
    ),
    Source(
        "Shopify Product Reviews",
        "product_handle, state, rating, author",
        "user=email, item=product_handle, title=-",
        skip=("state=spam",),
    ),
    Source(
        "Yotpo",
        "Review Score, Reviewer Display Name",
        "user=Reviewer Email, item=Product ID or Product Handle or Product SKU, "
        "timestamp=Review Creation Date, title=Product Title",
        skip=("Product ID=yotpo_site_reviews", "Product SKU=yotpo_site_reviews"),
    ),
    Source(
        "WooCommerce reviews",
        "comment_post_ID, rating",
        "user=user_id or comment_author_email, item=comment_post_ID, "
        "timestamp=comment_date_gmt or comment_date, title=product_title",
        missing=_ZERO,
        skip=("comment_approved=spam", "comment_approved=trash"),
    ),
    Source(
        "Amazon Reviews 2023",
        "asin, parent_asin, user_id, rating",
        "title=-",
        note="variants are kept apart; to match the set's catalog, pass --columns item=parent_asin",
    ),
    Source("Amazon Reviews 2014 or 2018", "reviewerID, asin, overall", "title=-"),
    Source(
        "Amazon Customer Reviews",
        "customer_id, product_id, product_parent, star_rating",
        "title=product_title",
    ),
    Source("Gorse", "FeedbackType, UserId, ItemId"),
    Source("Amazon Personalize", "USER_ID, ITEM_ID, EVENT_VALUE", "rating=EVENT_VALUE"),
]

AMAZON_RATINGS = Source("Amazon ratings 2018", "")
"""It has no header, and is known by its ids: an item's, then a reviewer's."""

_CATALOGS = [
    Source("Shopify products", "Handle, Title, Variant SKU", "item=Handle"),
    Source("Shopify products", "URL handle, Title, SKU", "item=URL handle, variant=SKU"),
    Source("Shopify products", "handle, title, variants", "item=handle, other_id=id"),
    Source(
        "WooCommerce products",  # It translates its header, but not its values.
        "ID, Visibility in catalog; ID, Sichtbarkeit im Katalog; ID, Katalogsichtbarkeit; "
        "ID, Visibilité dans le catalogue; ID, Visibilidad en el catálogo",
        "item=ID, variant=SKU or Artikelnummer or UGS, title=Name or Nom or Nombre, "
        "description=Description or Beschreibung or Descripción or Short description or "
        "Kurzbeschreibung or Description courte or Descripción corta, "
        "variant_of=Parent or Übergeordnetes Produkt or Superior, "
        "tags=Categories+Kategorien+Catégories+Categorías+Tags+Schlagwörter+Étiquettes+Etiquetas, "
        "published=Published+Veröffentlicht+Publié+Publicado+Visibility in catalog"
        "+Sichtbarkeit im Katalog+Katalogsichtbarkeit+Visibilité dans le catalogue"
        "+Visibilidad en el catálogo",
        is_escaped=True,
        has_comma_lists=True,
    ),
    Source(
        "WooCommerce products",
        "id, sku, name, catalog_visibility",
        "item=id, variant=sku, tags=categories+tags",
    ),
    Source(
        "Magento products",
        "sku, attribute_set_code, product_type",
        "item=sku, tags=categories, children=configurable_variations",
        has_comma_lists=True,
    ),
    Source(
        "Google Merchant",
        "id, title, availability, link; id, title, availability, image_link; "
        "id, title, availability, link.href",
        "tags=product_type or tags or categories or category",
    ),
    Source("Gorse items", "ItemId, IsHidden", "hidden=IsHidden, tags=Categories+Labels"),
    Source(
        "Amazon Personalize items",
        "ITEM_ID, CATEGORY_L1",
        "tags=GENRES+CATEGORY_L1+CATEGORY_L2+CATEGORY_L3+CATEGORY_L4",
    ),
]


def _passed_over(names: str) -> tuple[str, ...]:
    return tuple(f"{name}=-" for name in names.split(", "))


_LOGS = [
    # To Gorse, an item is read once it has been shown.
    Source("Gorse", "FeedbackType, UserId, ItemId", map=("read=view",)),
    Source("Amazon Personalize", "USER_ID, ITEM_ID, EVENT_TYPE, EVENT_VALUE"),
    Source(
        "GA4",
        "event_name, user_pseudo_id",
        "user=user_id|user_pseudo_id, item=items.item_id or item_id, "
        "title=items.item_name or item_name, timestamp=event_timestamp or event_date, "
        "order=ecommerce.transaction_id or transaction_id, value=-",
        map=(
            *("select_item=view", "in_app_purchase=use", "refund=undo"),
            *_passed_over(
                "page_view, view_item_list, view_promotion, select_promotion, view_cart, "
                "remove_from_cart, begin_checkout, add_shipping_info, add_payment_info"
            ),
        ),
        has_other_rows=True,
    ),
    Source(
        "Segment",
        "event, anonymousId; event, userId, messageId; event, userId, properties.product_id; "
        "event, userId, properties.products",
        "user=userId|anonymousId, item=properties.products.product_id|properties.product_id or "
        "properties.products.sku|properties.sku or product_id or sku, "
        "title=properties.products.name|properties.name, order=properties.order_id or order_id, "
        "value=-",
        map=(
            *("Order Refunded=undo", "Order Cancelled=undo"),
            *_passed_over(
                "Product List Viewed, Product List Filtered, Product Removed, Cart Viewed, "
                "Checkout Started, Order Updated, Product Shared, Cart Shared, Product Reviewed, "
                "Product Removed from Wishlist"
            ),
        ),
        has_other_rows=True,
    ),
]


def _uses(name: str, signature: str, columns: str, **more: Any) -> Source:
    """A source whose every row is a use."""
    return Source(name, signature, f"kind=-, {columns}", kind="use", has_other_rows=True, **more)


ORDERS = [
    _uses(
        "Shopify orders",
        "Name, Financial Status, Lineitem sku",
        "user=Email, item=Lineitem sku, title=Lineitem name, by_name=Lineitem name, "
        "timestamp=Created at, order=Name",
    ),
    _uses(
        "Shopify orders",
        "financial_status, line_items",
        "user=email|customer.email, item=line_items.sku|line_items.product_id, "
        "title=line_items.name, by_name=line_items.name, timestamp=created_at, order=id",
    ),
    _uses(
        "WooCommerce orders",
        "customer_id, order_key, line_items",
        "user=customer_id, guest=billing.email, item=line_items.product_id, title=line_items.name, "
        "timestamp=date_created_gmt or date_created, order=id",
        blank=("0", "0.0"),  # The id of a guest, and of a product that was deleted.
        skip=("status=pending",),  # Here that means unpaid.
    ),
    _uses(
        "WooCommerce orders",
        "Order Number, Order Status, Email (Billing)",
        "user=Email (Billing), item=SKU|Product Id, title=Item Name or Product Name or Name, "
        "by_name=Item Name or Product Name or Name, timestamp=Order Date",
        skip=("Order Status=pending", "Quantity (- Refund)=0", "Product Id=0"),
    ),
]

_PLAYERS = [
    _uses(
        "Netflix",
        "Profile Name, Title, Supplemental Video Type",
        "user=Profile Name, item=Title, title=Title, timestamp=Start Time, value=Duration",
        only=("Supplemental Video Type=",),
    ),
    _uses(
        "Spotify",
        "ts, ms_played, spotify_track_uri",
        "item=spotify_track_uri|spotify_episode_uri, "
        "title=master_metadata_track_name|episode_name, value=ms_played",
    ),
]

SOURCES: dict[Kind, list[Source]] = {
    "ratings": _TRACKERS + _REVIEWS,
    "items": _CATALOGS,
    "events": _LOGS + ORDERS + _PLAYERS,
}


def recognise(kind: Kind, header: Sequence[str]) -> Source | None:
    names = set(map(plain, header))
    return next((one for one in SOURCES[kind] if any(x <= names for x in one.signatures)), None)
