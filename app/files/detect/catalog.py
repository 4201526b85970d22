"""The plan for a catalog."""

import re
from collections import Counter
from itertools import chain

from app.files.column_names import ALL_NAMES, DETAIL_ROLES, Role
from app.files.detect.candidates import ask_for, find_spares
from app.files.detect.catalog_rows import keep_only_products
from app.files.detect.columns import add_conditions, assign_by_name
from app.files.detect.contents import check_contents, judge, mismatch
from app.files.detect.doubts import doubt_parents, doubt_visibility
from app.files.detect.draft import Draft, parse_columns
from app.files.detect.lists import find_rows
from app.files.detect.positions import catalog_by_position
from app.files.detect.titles import are_titles_doubtful
from app.files.detect.unread import unread_columns, unread_note
from app.files.detect.visibility import find_visibility
from app.files.export import ATTRIBUTES, ITEM_COLUMNS
from app.files.formats.cells import read_literal
from app.files.formats.rows import Listed, Table
from app.files.options import EVERYTHING, ItemOptions
from app.files.plan import Plan
from app.files.values.attributes import is_flat_object
from app.text import TAG_SEPARATOR

_NAMED: list[Role] = [
    "item",
    "title",
    "tags",
    "hidden",
    *DETAIL_ROLES,
    "variant",
    "children",
    "other_id",
]
_ONE_TAG = re.compile(r"tag|category(l\d)?")
# MovieLens 100K has a column of 0 or 1 for each genre, after five others and one for "unknown".
_GENRES = (
    "Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror "
    "Musical Mystery Romance Sci-Fi Thriller War Western"
)


def plan_catalog(table: Table, options: ItemOptions, notes: list[str]) -> Plan[ItemOptions]:
    given = parse_columns(options.columns, [*_NAMED, "published", "unpublished"])
    grid, given = find_rows(table, "items", given, notes)
    draft, layout = Draft("items", grid, options, given, notes), grid.layout
    check_contents(draft, "item", "a catalog", "ratings")
    if layout.header or given:
        _find_fields(draft)
    else:
        catalog_by_position(draft)
    find_visibility(draft)
    _check_complete(draft)
    draft.refuse_if_unsure()

    add_conditions(draft)
    keep_only_products(draft)
    for column in draft.fields["tags"].columns if "tags" in draft.fields else ():
        if _has_commas_between(draft, column):
            draft.forms[column] = "comma lists"
    find_spares(draft)
    attributes = _find_attributes(draft)
    doubt_visibility(draft, unread_columns(draft))
    doubt_parents(draft, unread_columns(draft))
    unread = unread_columns(draft, {*attributes.values(), *draft.forms}) if layout.header else []
    has_genres = not layout.header and layout.width == 24 and "tags" not in draft.fields
    has_genres = has_genres and all({*row[5:]} <= {"0", "1"} for row in grid.sample)
    return draft.plan(
        _NAMED,
        attributes=attributes,
        named_columns=dict(enumerate(_GENRES.split(), start=6)) if has_genres else {},
        unread=tuple(map(layout.name, unread)),
        unread_note=unread_note(draft, unread),
    )


def _find_fields(draft: Draft[ItemOptions]) -> None:
    names = draft.layout.names
    is_the_sources = draft.source and "item" in draft.source.tries
    # In a catalog, a plain `id` is the item's, even beside an ISBN or an IMDb id.
    has_plain_id = "id" in names and "itemid" not in names and not is_the_sources
    if draft.is_open("item") and has_plain_id and not draft.is_empty(names.index("id")):
        draft.take("item", names.index("id"))
    assign_by_name(draft, _NAMED)
    is_exported = draft.layout.header[:4] == ITEM_COLUMNS
    if not ("series" in draft.fields or "position" in draft.given or is_exported):
        draft.fields.pop("position", None)  # Such a column is mostly a shop's sort order.


def _check_complete(draft: Draft[ItemOptions]) -> None:
    """Refuse a file that lacks what a catalog needs.

    A file of ratings can serve as a catalog, if it has the items' own ids and titles.
    """
    has_only_ids = draft.fields.keys() <= {"item"} and draft.layout.width > 1
    has_only_ids = has_only_ids and not (
        draft.given or draft.options.attributes or ATTRIBUTES in draft.layout.names
    )
    contents = judge(draft.grid).contents
    if contents in ("ratings", "events") and "item" not in draft.given:
        has_users = not ALL_NAMES["user"].isdisjoint(draft.layout.names)
        is_the_rows = draft.name_of("item") in ("", "id")
        if has_users and (has_only_ids or is_the_rows or are_titles_doubtful(draft)):
            raise mismatch(draft, contents, "item")
    if "item" not in draft.fields:
        draft.fields.pop("title", None)  # It may be the best that there is.
        ask_for(draft, "item", "no item id was found")
    if has_only_ids:
        ask_for(draft, "title", "no title column was found")


def _has_commas_between(draft: Draft[ItemOptions], column: int) -> bool:
    """Whether a column's commas separate tags. They do only if it has no other separator."""
    name, source = draft.layout.names[column], draft.source
    if source and (source.has_comma_lists):
        return True
    sample = [row[column] for row in draft.grid.sample]
    if draft.dialect.is_exact or _ONE_TAG.fullmatch(name):
        return False
    if any(TAG_SEPARATOR in cell or isinstance(cell, Listed) for cell in sample):
        return False
    if "genre" in name:
        return True
    cells = Counter(filter(None, draft.whole(column)))
    lists = [[*map(str.strip, cell.split(","))] for cell in cells]
    if any(TAG_SEPARATOR in cell for cell in cells) or all(len(parts) == 1 for parts in lists):
        return False
    # A rare comma is more likely a name's, unless what it separates is a tag elsewhere too.
    uses = Counter(chain.from_iterable(lists))
    recurs = Counter(uses[part] > 1 for parts in lists if len(parts) > 1 for part in parts)
    listing = sum(count for cell, count in cells.items() if "," in cell)
    return 10 * listing >= cells.total() or recurs[True] >= recurs[False]


def _find_attributes(draft: Draft[ItemOptions]) -> dict[str, int]:
    """The columns in `--attributes` by name. A column of JSON objects gets its form instead."""
    layout, wanted = draft.layout, draft.options.attributes
    free = [column for column in draft.free if layout.header and layout.name(column)]
    for column in (k for k in free if layout.name(k) == ATTRIBUTES):
        if all(is_flat_object(read_literal(cell)) for cell in draft.sample(column) if cell):
            draft.forms[column] = "objects"
    if wanted == EVERYTHING:
        details = [draft.column(role) for role in DETAIL_ROLES if role in draft.fields]
        chosen = sorted([k for k in free if draft.forms.get(k) != "objects"] + details)
    else:
        names = wanted.split(",") if wanted else []
        chosen = [draft.grid.find(name.strip(), "--attributes").columns[0] for name in names]
    return {layout.name(k).removeprefix(f"{ATTRIBUTES}.").removeprefix("g:"): k for k in chosen}
