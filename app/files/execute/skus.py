"""A catalog's SKUs as variants of their rows' items, so that orders, which name SKUs, join it."""

from collections import defaultdict

from app.files.execute.attributes import GivenAttributes
from app.files.execute.item_fields import Fields
from app.files.execute.products import SKU_PREFIX, StoredCatalog
from app.text import quoted


class Skus:
    """Gathers each row's SKU and attributes, and links them once all items are known."""

    def __init__(self, stored: StoredCatalog) -> None:
        self._stored = stored
        self._rows: dict[str, dict[str, GivenAttributes]] = defaultdict(dict)
        self._other_ids: dict[str, str] = {}

    def add(self, item_id: str, sku: str, attributes: GivenAttributes) -> None:
        self._rows[item_id].setdefault(sku, attributes)

    def add_other_id(self, item_id: str, other_id: str) -> None:
        """Add the id by which orders name a product if the variant that was sold has no SKU."""
        self._other_ids[item_id] = other_id

    def link(self, items: dict[str, Fields]) -> list[str]:
        """Add the SKUs to the items, and return the notes on that."""
        self._resolve_parents(items)
        before = len(items)
        parents = {fields.get("variant_of") for fields in items.values()}
        # A variant without a SKU sells under its parent's.
        lenders = {x.get("variant_of") for one, x in items.items() if one not in self._rows}
        doubts: dict[str, list[str]] = defaultdict(list)
        for item_id, skus in self._rows.items():
            if len(skus) > 1 and "attributes" in items[item_id]:
                items[item_id]["attributes"] = _of_the_product(list(skus.values()))
            for sku, attributes in skus.items():
                if item_id not in parents:
                    own: Fields = {"attributes": attributes} if attributes else {}
                    self._add_variant(items, sku, {"variant_of": item_id, **own}, doubts)
                elif item_id in lenders:
                    self._add_variant(items, sku, _another_name(item_id), doubts)
        for item_id, other_id in self._other_ids.items():
            has_offers = item_id in self._rows or item_id in parents
            self._add_variant(items, other_id, _another_name(item_id, is_hidden=has_offers), doubts)
        notes = [f"{len(x):,} SKU(s), such as {quoted(x[0])}, {what}" for what, x in doubts.items()]
        if added := len(items) - before:
            notes.insert(0, f"{added:,} SKU(s) are stored as variants of their products")
        return notes

    def _resolve_parents(self, items: dict[str, Fields]) -> None:
        """Replace each parent that is named by its SKU, or as `id:7`, by its item id."""
        owners = {sku: item_id for item_id, skus in self._rows.items() for sku in skus}
        for item_id, fields in items.items():
            if parent := fields.get("variant_of"):
                is_prefixed = parent not in items and (owners or parent[3:] in items)
                found = owners.get(parent, parent.removeprefix("id:") if is_prefixed else parent)
                fields["variant_of"] = None if found == item_id else found

    def _add_variant(
        self, items: dict[str, Fields], sku: str, variant: Fields, doubts: dict[str, list[str]]
    ) -> None:
        product, taken = variant["variant_of"] or "", items.get(sku)
        if sku == product or (taken and taken.get("variant_of") == product):
            return
        if taken and "title" not in taken and taken.get("variant_of"):
            doubts["belong to several products, of which the first gets their sales"].append(sku)
        elif taken is not None or self._is_a_stored_id(sku, product):
            items.setdefault(SKU_PREFIX + sku, variant)
            what = (
                f"are other items' ids too, so they are stored with {SKU_PREFIX!r} before them. "
                "Orders that are imported from now on find them by a column of SKUs"
            )
            doubts[what].append(sku)
        else:
            items[sku] = variant

    def _is_a_stored_id(self, sku: str, product: str) -> bool:
        """Whether a numeric SKU is the id of a product that an earlier file brought."""
        if not (sku.isdecimal() and product.isdecimal()):
            return False
        stored = self._stored.items.get(sku)
        return stored is not None and bool(stored.title) and stored.product_id == sku


def _another_name(item_id: str, *, is_hidden: bool = True) -> Fields:
    """Return the fields of a variant that is only another id for its product.

    It is hidden by default, so that it cannot pass a filter on the product's behalf.
    """
    return {"variant_of": item_id, "hidden": is_hidden}


def _of_the_product(rows: list[GivenAttributes]) -> GivenAttributes:
    """Return a product's own attributes, from its first row.

    One that only some variants have is left out, since all variants would inherit it.
    """
    return {
        name: value if len({row.get(name) is None for row in rows[1:]}) == 1 else None
        for name, value in rows[0].items()
    }
