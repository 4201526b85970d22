"""Which column is which in a file with one rating in each row."""

import re
from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.formats.cells import read_number
from app.files.formats.rows import Table
from app.files.meaning import looks
from app.files.meaning.columns import ask_for, assign_columns, candidates
from app.files.meaning.layout import Field, Layout, in_usual_order, parse_columns
from app.files.meaning.lists import find_rows
from app.files.meaning.sources import AMAZON_RATINGS
from app.files.meaning.time_column import with_time
from app.files.options import RatingOptions
from app.text import quoted

_ROLES: list[Role] = ["user", "item", "rating", "timestamp", "title", "year"]
_ASIN = re.compile(r"B[0-9A-Z]{9}|\d{9}[\dX]")
_AMAZON_REVIEWER = re.compile(r"A[0-9A-Z]{8,35}")
_ONLY_OF_ITEMS = re.compile(r"B0[0-9A-Z]{8}|tt\d{7,9}|97[89]\d{10}")


def long_layout(table: Table, options: RatingOptions, notes: list[str]) -> Layout:
    needed: list[Role] = ["item", "rating"] if options.user else ["user", "item", "rating"]
    layout = find_rows(table, "ratings", parse_columns(options.columns, _ROLES), notes)
    by_name = not options.columns or "=" in options.columns
    layout = assign_columns(layout, "ratings", _ROLES[:-1], notes, by_name=by_name)
    if layout.header is None and not layout.given:
        return _by_position(layout, needed, notes)
    if options.user and "user" in layout.fields:
        raise InvalidInputError(
            f"{layout.shown([layout.column('user')])} names the users; to give all rows to one "
            f"person pass {layout.option(user='-')}, or else leave out --user"
        )
    if "year" in layout.given and "title" in layout.fields:
        layout = layout.having(
            "title", Field((layout.column("title"), layout.column("year")), True)
        )
    layout = _with_item(layout.having("year", None), options)
    _check_complete(layout, needed)
    if layout.source and layout.source.note and "item" not in layout.given:
        notes.append(layout.source.note)
    if "timestamp" in layout.fields:
        layout = with_time(layout, notes)
    if by_name and {"timestamp"}.isdisjoint([*layout.fields, *layout.given]):
        for column in candidates(layout, "timestamp")[:1]:
            notes.append(f"no time is read; for one, pass {layout.option(timestamp=column)}")
    return layout


def _with_item(layout: Layout, options: RatingOptions) -> Layout:
    """The layout with an item column: as a last resort the title, if none is likelier."""
    source = layout.source
    if source and source.no_item_id and "item" not in layout.given:
        option = layout.option(item=source.columns["title"][0])
        raise InvalidInputError(f"this is a {source.name}: {source.no_item_id} with {option}")
    if "item" in layout.fields:
        return layout
    own_id = layout.names.index("id") if "id" in layout.names else None
    if options.user and own_id in candidates(layout, "item"):
        return layout.having("item", own_id)
    if "title" not in layout.fields:
        return layout
    title = layout.column("title")
    if candidates(layout, "item"):
        by_title = f"; or {layout.option(item=title)} to know items by their titles"
        raise ask_for(layout, "item", "no column has a usual name for the item", by_title)
    return layout.having("item", title)


def _check_complete(layout: Layout, needed: list[Role]) -> None:
    absent = [role for role in needed if role not in layout.fields]
    if not absent:
        return
    reason = f"no {absent[0]} column was found"
    if absent == ["item", "rating"] and all(
        looks.are_numbers(layout.sample(k)) or layout.is_empty(k) for k in layout.free[:30]
    ):
        raise InvalidInputError(
            f"{reason}; pass --wide if each of {layout.shown(layout.free, 4)} is an item, or else "
            + layout.option(item="NAME", rating="NAME")
        )
    if absent == ["rating"] and not candidates(layout, "rating"):
        reason += (
            " (clicks or purchases are events: see `sfr import events`, or `sfr evaluate --events`)"
        )
    if absent[0] != "user":
        raise ask_for(layout, absent[0], reason)
    # In a person's own list, an author is a book's.
    if (layout.source and layout.source.scale) or not _names_people(layout):
        others = candidates(layout, "user")
        raise InvalidInputError(
            f"{reason}; if these are one person's ratings pass --user ID, or else "
            + layout.option(user=others[0] if others else "NAME")
            + (f", choosing from {layout.shown(others)}" if others else "")
        )
    raise ask_for(layout, "user", reason, "; or if these are one person's ratings, --user ID")


def _names_people(layout: Layout) -> bool:
    names = [layout.names[column] for column in candidates(layout, "user") if layout.header]
    return any(re.search("user|reviewer|custom|member|email|nick|buyer", name) for name in names)


def _by_position(layout: Layout, needed: list[Role], notes: list[str]) -> Layout:
    order: list[Role] = [*needed, "timestamp"][: layout.width]
    if doubt := _doubt(layout, needed):
        raise InvalidInputError(
            f"the file has no usual header, and {doubt}. It has "
            f"{layout.shown(range(layout.width))}: "
            f"say which is which, as in --columns {_likely_order(layout, needed)}, or pass --wide "
            "for one column per item"
        )
    if "user" in needed:
        first, second = layout.sample(0), layout.sample(1)
        if looks.mostly(_ASIN.fullmatch, first) and looks.mostly(
            _AMAZON_REVIEWER.fullmatch, second
        ):
            order[:2] = "item", "user"
            layout = replace(layout, source=AMAZON_RATINGS)
        elif _is_swapped(first, second):
            rest = ",".join(order[2:])
            raise InvalidInputError(
                f"the file has no header, and {layout.shown([0, 1])} look like an item and a user: "
                f"pass --columns item,user,{rest} if they are, or else --columns user,item,{rest}"
            )
    return in_usual_order(layout, order, notes)


def _is_swapped(first: list[str], second: list[str]) -> bool:
    def lead(cells: list[str]) -> int:
        return looks.mostly(_ONLY_OF_ITEMS.fullmatch, cells) - looks.are_emails(cells)

    return lead(first) > lead(second)


def _doubt(layout: Layout, needed: list[Role]) -> str | None:
    rows, count, rating = layout.rows, layout.width, len(needed) - 1
    if not len(needed) <= count <= len(needed) + 1:
        return f"it has {count} column(s)"
    if all(read_number(cell) is None for cell in rows[0]):
        return f"its first row, {', '.join(map(quoted, rows[0]))}, has no rating or known name"
    if 2 * sum(read_number(cells[rating]) is not None for cells in rows) < len(rows):
        return f"column {rating + 1} does not hold numbers"
    if count > len(needed) and 2 * sum(map(looks.may_be_a_time, layout.sample(-1))) <= len(rows):
        return f"column {count} does not look like timestamps"
    return None


def _likely_order(layout: Layout, needed: list[Role]) -> str:
    """Roles by position: the ids first, then a column of small numbers and one of times."""
    ids = len(needed) - 1
    order = [*map(str, needed[:ids]), *["-"] * (layout.width - ids)]
    rows = layout.rows[len(layout.rows) > 1 :]  # The first may be a header that is not known.
    for column in range(ids, layout.width):
        cells = [row[column] for row in rows]
        if "rating" not in order and looks.are_small_numbers(cells):
            order[column] = "rating"
        elif "timestamp" not in order and (
            looks.mostly(looks.may_be_a_time, cells) or looks.are_excel_days(cells)
        ):
            order[column] = "timestamp"
    return ",".join(order if "rating" in order else needed)
