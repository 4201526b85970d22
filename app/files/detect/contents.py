"""What a file holds, whatever the command says, and the refusal if the two do not match."""

import re
from typing import Any, Literal, NamedTuple

from app.errors import InvalidInputError
from app.files.column_names import ALL_NAMES, NAMES, Role, last_name
from app.files.detect import looks
from app.files.detect.candidates import OF_A_PERSON
from app.files.detect.draft import Draft
from app.files.detect.sources import ORDERS, recognise
from app.files.grid import Grid
from app.files.options import Kind
from app.files.values.words import event_kinds, event_name

Contents = Literal["ratings", "orders", "events", "a catalog", "people"]
COMMANDS: dict[Contents, Kind] = {
    "ratings": "ratings",
    "orders": "events",
    "events": "events",
    "a catalog": "items",
}

_USERS = ALL_NAMES["user"] - {"authorid"} | {"buyer", "userpseudoid", "anonymousid"}
_RATINGS = ALL_NAMES["rating"] - {"value"}
# Without the bare "order", which is as often a place in a list.
_ORDERS = ALL_NAMES["order"] - {"order"} | {"lineitems", "orderstatus", "orderdate", "lineitemname"}
_OF_WARES = ALL_NAMES["description"] | ALL_NAMES["tags"] | {"price", "brand"}
_WHEN_IT_HAPPENED = re.compile(r"date|time|timestamp|(listened|played|viewed|watched)at")
_OF_PEOPLE = {"firstname", "lastname", "surname", "fullname", "birthday", "dateofbirth"}


class Verdict(NamedTuple):
    contents: Contents | None
    is_sure: bool = True


def judge(grid: Grid) -> Verdict:
    """What a file holds, by its source, or else by the names and values of its columns."""
    layout = grid.layout
    if not layout.header:
        return Verdict(_by_position(grid), is_sure=False)
    logged, rated = recognise("events", layout.header), recognise("ratings", layout.header)
    if logged and not rated:
        return Verdict("orders" if logged in ORDERS else "events")
    if rated and not logged:
        return Verdict("ratings")
    if recognise("items", layout.header):
        return Verdict("a catalog")

    cells = {
        name: [row[k] for row in grid.sample]
        for k, written in enumerate(layout.header)
        for name in (layout.names[k], last_name(written))
    }
    names = cells.keys()
    has_mail = any("mail" in name and looks.are_emails(cells[name]) for name in names)
    has_user = has_mail or bool(names & _USERS)
    items = [cells[name] for group in NAMES["item"] for name in sorted(group & names)]
    kinds = [cells[name] for name in names & ALL_NAMES["kind"]]
    known = event_kinds([])
    if has_user and any(looks.mostly(lambda x: event_name(x) in known, one, 0.3) for one in kinds):
        return Verdict("events")
    if names & NAMES["rating"][0] or (has_user and items and names & _RATINGS):
        return Verdict("ratings")
    if has_user and names & _ORDERS and not names & _RATINGS:
        return Verdict("orders")
    is_of_wares = items or names & (_RATINGS | ALL_NAMES["description"] | {"price"})
    if not is_of_wares and (names & _OF_PEOPLE or (has_mail and "title" not in names)):
        return Verdict("people", is_sure=_are_distinct(grid, 0))
    if has_user and not names & _RATINGS and any(map(_WHEN_IT_HAPPENED.fullmatch, names)):
        return Verdict("events", is_sure=False)
    is_described = bool(names & (_OF_WARES | ALL_NAMES["title"]))
    if has_user and items:
        is_distinct = len({*items[0]}) == len(items[0])
        if is_distinct and is_described and (names & _OF_WARES or "timestamp" not in names):
            return Verdict("a catalog", is_sure=False)
        return Verdict("events", is_sure=False)
    if names & _RATINGS and (has_user or not names & _OF_WARES):
        return Verdict("ratings", is_sure=False)
    is_personal = any(map(OF_A_PERSON.search, names - {"author", "authors"}))
    is_sure = bool(names & _OF_WARES) and not (is_personal or names & (_RATINGS | _ORDERS))
    return Verdict("a catalog" if is_described or "id" in names else None, is_sure)


def check_contents(draft: Draft[Any], overruled_by: Role, *accepted: Contents) -> None:
    """Refuse a file that surely holds something else, unless the caller names its columns."""
    contents, is_sure = judge(draft.grid)
    if contents and is_sure and contents not in accepted and overruled_by not in draft.given:
        raise mismatch(draft, contents, overruled_by)


def mismatch(draft: Draft[Any], contents: Contents, overruled_by: Role) -> InvalidInputError:
    if contents == "people":
        way = "users need no import, and appear with their first rating or event"
    else:
        way = f"import it as {COMMANDS[contents]}, with `sfr import {COMMANDS[contents]}`"
        if (draft.kind, COMMANDS[contents]) == ("ratings", "events"):
            way += ", or judge it with `sfr evaluate --events`"
    return InvalidInputError(
        f"this file holds {contents}, not {draft.kind}: {way}. To read it as {draft.kind} all "
        f"the same, name a column with {draft.option(**{overruled_by: 'NAME'})}"
    )


def _are_distinct(grid: Grid, column: int) -> bool:
    cells = [row[column] for row in grid.sample]
    return len({*cells}) == len(cells)


def _by_position(grid: Grid) -> Contents | None:
    columns = [[row[k] for row in grid.sample] for k in range(min(grid.layout.width, 3))]
    if len(columns) == 3 and looks.are_small_numbers(columns[2]):
        return "ratings"
    if len(columns) < 2:
        return None
    is_titled = not looks.are_numbers(columns[1]) and _are_distinct(grid, 0)
    return "a catalog" if is_titled else "events"
