"""A catalog's SKUs as variants of their rows' items, so that orders, which name SKUs, join it."""

from collections import defaultdict

from app.attributes import Value
from app.files.meaning.item_fields import Fields

_Attributes = dict[str, Value | None]


class Skus:
    """Gathers each row's SKU and attributes."""

    def __init__(self) -> None:
        self._rows: dict[str, dict[str, _Attributes]] = defaultdict(dict)

    def add(self, item_id: str, sku: str, attributes: _Attributes) -> None:
        self._rows[item_id].setdefault(sku, attributes)

    def link(self, items: dict[str, Fields]) -> int:
        """Add the SKUs to the items, and return how many.

        A parent may be named by its SKU, or as `id:7`. Such a parent's SKU is no variant, since it
        is not for sale.
        """
        owners = {sku: item_id for item_id, skus in self._rows.items() for sku in skus}
        for item_id, fields in items.items():
            if parent := fields.get("variant_of"):
                found = (
                    parent[3:]
                    if parent.startswith("id:") and owners
                    else owners.get(parent, parent)
                )
                fields["variant_of"] = None if found == item_id else found
        before, parents = len(items), {fields.get("variant_of") for fields in items.values()}
        for item_id, skus in self._rows.items():
            if len(skus) > 1 and "attributes" in items[item_id]:
                items[item_id]["attributes"] = _of_the_product(list(skus.values()))
            for sku, attributes in skus.items() if item_id not in parents else ():
                own: Fields = {"attributes": attributes} if attributes else {}
                items.setdefault(sku, {"variant_of": item_id, **own})
        return len(items) - before


def _of_the_product(rows: list[_Attributes]) -> _Attributes:
    """The first row's values, but none that only some variants have: all would inherit those."""
    return {
        name: value if len({row.get(name) is None for row in rows[1:]}) == 1 else None
        for name, value in rows[0].items()
    }
