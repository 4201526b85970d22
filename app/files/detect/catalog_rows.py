"""Which rows of a catalog are products, and not pictures, rules, pages or translations."""

import shlex
from collections import defaultdict

from app.files.detect.draft import Draft
from app.files.options import ItemOptions

_TYPE_COLUMNS = {"type", "item", "itemtype", "posttype", "rowtype", "recordtype", "fieldtype"}
_VARIANT_TYPES = {"sku", "variant", "variation", "product_variation"}
_OTHER_TYPES = {
    *("rule", "image", "video", "media", "attachment", "page", "post", "revision", "nav_menu_item"),
    *("category", "collection", "option", "product_option", "shop_order", "shop_coupon"),
}
_LANGUAGE_COLUMNS = {
    *("language", "lang", "locale", "languagecode", "langcode", "languageid", "idlang"),
    *("storeviewcode", "storeview", "store"),
}


def keep_only_products(draft: Draft[ItemOptions]) -> None:
    decided = draft.columns_in([*draft.options.only, *draft.options.skip])
    for column in (k for k in draft.free if k not in decided):
        if draft.layout.names[column] in _TYPE_COLUMNS:
            _keep_products(draft, column)
        elif draft.layout.names[column] in _LANGUAGE_COLUMNS and "title" in draft.fields:
            _keep_one_language(draft, column)


def _keep_products(draft: Draft[ItemOptions], column: int) -> None:
    """Keep the type `product`, and variants if they say whose they are."""
    if {cell.lower() for cell in draft.sample(column)}.isdisjoint({"product", *_OTHER_TYPES}):
        return
    ids = _ids_by(draft, column)
    if "product" not in ids or ids.keys().isdisjoint(_OTHER_TYPES | _VARIANT_TYPES):
        return
    variants = sorted(ids.keys() & _VARIANT_TYPES)
    linked = [x for x in variants if "variant_of" in draft.fields or ids[x] <= ids["product"]]
    if len(ids) > 1 + len(linked):
        draft.add("only", [f"{draft.layout.written(column)}={x}" for x in ["product", *linked]])


def _keep_one_language(draft: Draft[ItemOptions], column: int) -> None:
    """Keep the default language or else the first, if some item has several and all have that."""
    ids = _ids_by(draft, column)
    everything = set[str]().union(*ids.values())
    if sum(map(len, ids.values())) == len(everything):
        return
    languages = sorted(filter(str.isprintable, ids), key=lambda one: (-len(ids[one]), one != ""))
    for language in languages[:1]:
        condition = f"{draft.layout.written(column)}={language}"
        if ids[language] == everything:
            draft.add("only", [condition])
        else:
            draft.notes.append(
                f"some items have a row for each {draft.grid.shown([column])}, and the last title "
                f"wins; --only {shlex.quote(condition)} would read one, and leave out "
                f"{len(everything - ids[language]):,} item(s)"
            )


def _ids_by(draft: Draft[ItemOptions], column: int) -> dict[str, set[str]]:
    """The ids of the rows with each value of a column."""
    ids = defaultdict(set)
    for _, row in draft.grid.rows():
        value = row[column]
        key = "" if value in draft.cells.blanks else value.lower()
        ids[key].add(draft.cells.of(draft.fields["item"], row))
    return ids
