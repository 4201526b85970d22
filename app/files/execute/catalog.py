"""Reading a catalog by its plan."""

import re
from itertools import chain

from app.attributes import MAX_ATTRIBUTES
from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.execute.attributes import AttributeReader, GivenAttributes
from app.files.execute.item_fields import Fields
from app.files.execute.products import StoredCatalog
from app.files.execute.report import ReadReport
from app.files.execute.selection import Rule, Selection
from app.files.execute.skus import Skus
from app.files.execute.visibility import VisibilityReader
from app.files.formats.cells import read_number
from app.files.formats.rows import Advance, Table
from app.files.grid import Chunk
from app.files.options import ItemOptions
from app.files.plan import Plan
from app.text import MAX_DESCRIPTION_LENGTH, clean_description, clean_tags, quoted

_CUT = f"descriptions were cut to {MAX_DESCRIPTION_LENGTH:,} characters"
_CHILD = re.compile(r"(?:.*?\bsku=)?([^,]*).*", re.DOTALL)
"""An entry of `children`: an id, or Magento's `sku=HD01-S,size=S`."""


class CatalogFile:
    """Reads a file of items by its plan.

    Several rows for one item are merged: blanks erase nothing, and tags add up.
    """

    def __init__(self, table: Table, plan: Plan[ItemOptions], stored: StoredCatalog) -> None:
        self.plan, self.report = plan, ReadReport(table, [*plan.notes])
        self.items: dict[str, Fields] = {}
        self._fields, self._cells = plan.fields, plan.cell_reader()
        self._attributes = AttributeReader(plan, self._cells)
        self._visibility = VisibilityReader(plan, self._cells)
        self._skus = Skus(stored)
        self._parents: dict[str, str] = {}
        self._retitled: dict[str, None] = {}
        self._lacks_ids = False

    def read(self, advance: Advance) -> None:
        """Fill `items`, or raise if the file cannot be used."""
        plan, report, selection = self.plan, self.report, Selection(self.plan, self.report)
        selection.rules.append(Rule("id is a placeholder", self._with_ids))
        for number, row in chain.from_iterable(selection.passing(selection.grid.chunks(advance))):
            try:
                item_id = self._id("item", self._cell("item", row), "an item id")
                self.items[item_id] = self._added(item_id, self.items.get(item_id, {}), row)
            except InvalidInputError as error:
                report.reject(number, error)
        spare = plan.spares.get("item", "") if self._lacks_ids else ""
        report.check(plan.options.skip_bad_rows, spare, can_keep_all=bool(spare))

        for child, parent in self._parents.items():
            self.items.setdefault(child, {})["variant_of"] = parent
        for item_id in self._visibility.only_variants & self.items.keys():
            self.items[item_id]["hidden"] |= not self.items[item_id].get("variant_of")
        hidden = sum(one.get("hidden", False) for one in self.items.values())
        report.notes += self._skus.link(self.items)
        if hidden and "hidden" not in plan.fields:
            report.notes.append(
                f"{hidden:,} item(s) are unpublished, and so hidden; see --columns hidden=-"
            )
        if self._retitled:
            report.notes.append(
                f"{len(self._retitled):,} item(s), such as {quoted(next(iter(self._retitled)))}, "
                "have several titles in the file, and keep the last; --only can choose the rows"
            )
        attributes = (one["attributes"] for one in self.items.values() if "attributes" in one)
        self._attributes.settle(attributes, report.notes)
        report.notes += [*self._visibility.notes(), *self._cells.notes()]
        report.notes += filter(None, [plan.unread_note])

    def _with_ids(self, chunk: Chunk) -> Chunk:
        ids = chunk.column(self._fields["item"].columns[0])
        absent = self._cells.blanks.intersection(ids)
        self._lacks_ids |= bool(absent)
        if absent <= {""} or len(self._fields["item"].columns) > 1:
            return chunk
        self._cells.placeholders_met |= absent
        return chunk.where(not one or one not in absent for one in ids)

    def _cell(self, role: Role, row: list[str]) -> str:
        return self._cells.of(self._fields[role], row)

    def _id(self, role: Role, cell: str, what: str) -> str:
        return self._cells.id(cell, what, self._fields[role])

    def _optional_id(self, role: Role, row: list[str], what: str) -> str | None:
        """Return the id in a role's column, or None if there is none.

        A SKU loses its leading apostrophe, which Shopify adds so that no spreadsheet makes it a
        number.
        """
        if role not in self._fields:
            return None
        cell = self._cell(role, row)
        if role == "variant":
            cell = cell.lstrip("'")
        return self._id(role, cell, what) if self._cells.text(cell) else None

    def _added(self, item_id: str, before: Fields, row: list[str]) -> Fields:
        fields, roles, cells = before.copy(), self._fields, self._cells
        if "title" in roles:
            fields["title"] = cells.title(self._cell("title", row)) or before.get("title")
            if before.get("title") not in (None, fields["title"]):
                self._retitled[item_id] = None
        if (is_hidden := self._visibility.is_hidden(item_id, row)) is not None:
            fields["hidden"] = is_hidden
        elif "hidden" in roles:
            fields.setdefault("hidden", False)
        if "description" in roles:
            fields["description"] = self._description(row) or before.get("description")
        if "series" in roles:
            cell = self._cell("series", row)
            series = cells.title(cell, "a series") if cells.text(cell) else None
            fields["series"] = series or before.get("series")
        if "position" in roles:
            number = read_number(self._cell("position", row))
            fields["position"] = before.get("position") if number is None else number
        if "variant_of" in roles:
            fields["variant_of"] = self._parent(item_id, row) or before.get("variant_of")
        if "tags" in roles:
            fields["tags"] = clean_tags([*before.get("tags", ()), *self._tags(row)])
        elif flagged := self.plan.named_columns:
            fields["tags"] = tuple(tag for column, tag in flagged.items() if row[column] == "1")
        if given := self._attributes(row):
            filled = {name: value for name, value in given.items() if value is not None}
            fields["attributes"] = given | before.get("attributes", {}) | filled
            if len(fields["attributes"]) > MAX_ATTRIBUTES:
                raise InvalidInputError(f"an item has at most {MAX_ATTRIBUTES} attributes")
        self._add_variants(item_id, row, given)
        return fields

    def _parent(self, item_id: str, row: list[str]) -> str | None:
        """Return the product that a row is a variant of, or None.

        A database writes 0 for none, and a feed writes the item's own id.
        """
        parent = self._optional_id("variant_of", row, "a product's id")
        is_none = parent == item_id or (parent == "0" and not self.plan.dialect.is_exact)
        return None if is_none else parent

    def _tags(self, row: list[str]) -> list[str]:
        return [
            tag
            for column in self._fields["tags"].columns
            for tag in self._cells.tags(
                row[column], has_commas=self.plan.forms.get(column) == "comma lists"
            )
        ]

    def _description(self, row: list[str]) -> str | None:
        """Return a row's description as plain text. One that is too long is cut, with a note."""
        text = self._cells.description(self._cell("description", row))
        if len(text) > MAX_DESCRIPTION_LENGTH and _CUT not in self.report.notes:
            self.report.notes.append(_CUT)
        return clean_description(text[:MAX_DESCRIPTION_LENGTH])

    def _add_variants(self, item_id: str, row: list[str], attributes: GivenAttributes) -> None:
        entries = (
            self._cells.tags(self._cell("children", row), has_commas=False)
            if "children" in self._fields
            else ()
        )
        children = [self._id("children", _CHILD.sub(r"\1", x), "a variant") for x in entries if x]
        if sku := self._optional_id("variant", row, "a SKU"):
            self._skus.add(item_id, sku, attributes)
        elif other_id := self._optional_id("other_id", row, "a product's other id"):
            self._skus.add_other_id(item_id, other_id)
        self._parents |= {child: item_id for child in children if child != item_id}
