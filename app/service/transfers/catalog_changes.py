"""What a catalog's file changes in the stored items, and the notes on changes that may surprise."""

from collections.abc import Mapping

from app.attributes import updated_attributes
from app.files.execute.catalog import CatalogFile
from app.files.execute.item_fields import Fields
from app.store.items import Item
from app.text import quoted


def changes_of(file: CatalogFile, stored: Mapping[str, Item]) -> dict[str, Mapping[str, object]]:
    """The fields to store for each item. Notes on them are added to the file's report.

    A column `hidden` is the operator's word. Any other, such as `published`, is the shop's, which
    can show again only what the shop itself has hidden.
    """
    is_the_shops, overrules = "hidden" not in file.plan.fields, file.plan.options.unhide
    changes: dict[str, Mapping[str, object]] = {}
    kept_hidden, shown = [], []
    for item_id, given in file.items.items():
        before, change = stored.get(item_id), dict[str, object](given)
        if "attributes" in given:
            attributes = before.attributes if before else {}
            change["attributes"] = updated_attributes(attributes, given["attributes"])
        if "hidden" in given and before and before.hidden:
            if given["hidden"] and not overrules:
                del change["hidden"]
            elif is_the_shops and not (before.unpublished or overrules):
                del change["hidden"]
                kept_hidden.append(item_id)
            elif not given["hidden"]:
                shown.append(item_id)
        if change.get("hidden") and is_the_shops:
            change["unpublished"] = True
        changes[item_id] = change

    notes = file.report.notes
    notes += _on_titles(file.items, stored)
    if shown:
        notes.append(f"{len(shown):,} hidden item(s), such as {quoted(shown[0])}, are shown again")
    if kept_hidden:
        notes.append(
            f"{len(kept_hidden):,} published item(s), such as {quoted(kept_hidden[0])}, were "
            "hidden by hand, and stay hidden; to show them, pass --unhide"
        )
    return changes


def _on_titles(fields: Mapping[str, Fields], stored: Mapping[str, Item]) -> list[str]:
    """A note if a file changes most titles that it touches, as another table's ids would."""
    touched = [
        (one.id, one.title, fields[one.id]["title"])
        for one in stored.values()
        if one.title and "title" in fields[one.id] and (one.added or one.tags)
    ]
    changed = [(item_id, old, new) for item_id, old, new in touched if old != new]
    if 2 * len(changed) <= len(touched):
        return []
    item_id, old, new = changed[0]
    return [
        f"{len(changed):,} of the {len(touched):,} stored titles that the file touches are "
        f"overwritten: that of {quoted(item_id)} was {quoted(old)}, and becomes {quoted(new or '')}"
    ]
