"""Giving columns their roles: by `--columns`, then a known source, then the usual names.

A name is believed only if the values agree. Where nothing is sure, the candidates are shown.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import NAMES, Role, plain
from app.files.meaning import looks
from app.files.meaning.layout import Field, Layout
from app.files.meaning.lists import OF_ITEMS
from app.files.meaning.sources import recognise
from app.files.options import Kind
from app.text import quoted

NO_COLUMN = "-"
_OF_A_PERSON = re.compile(
    r"user|author|reviewer|custom|member|email|nick|buyer|person|profile|displayname"
)
_A_KEY = re.compile(r"ids.|(id|handle|sku|slug|ur[il]|isbn\d*|asin|ean|upc|gtin|key|code)$")
_KEY_WORD = re.compile(r"(?i).*(^|[\W_])(id|no|nr|number)|.*[a-z]I[Dd]")
_OF_A_ROW = re.compile(
    r"^(checkin|comment|entry|event|line|lineitems?|message|rating|review|row|session|stream)(id|ur[il])$"
    r"|^(order|invoice|receipt|transaction|payment)(id|ur[il]|no|number|key|reference)?$"
    r"|image|picture|photo|cover"
)
_A_MEASURE = re.compile(r"duration|^ms|ms$|millis|seconds|minutes|hours|bookmark|time|phone|zip")
_OF_THE_CROWD = re.compile(r"avg|average|mean|count|imdb|total")


def assign_columns(
    layout: Layout, kind: Kind, roles: Sequence[Role], notes: list[str], *, by_name: bool
) -> Layout:
    """Give columns their roles. Unless `by_name`, only those in `--columns` get one."""
    layout = replace(layout, kind=kind, source=recognise(kind, layout.header or []))
    for role, written in layout.given.items():
        if written != NO_COLUMN:
            layout = layout.having(role, _given(layout, written))
    for role in roles if by_name and layout.header else ():
        if role not in layout.given:
            layout = layout.having(role, _best(layout, role, notes))
    return layout


def candidates(layout: Layout, role: Role) -> list[int]:
    """The free columns that could have a role, likeliest first."""

    def merit(column: int) -> int:
        name, cells = plain(layout.name(column)), layout.sample(column)
        if not any(map(str.strip, cells)) or looks.are_objects(cells):
            return 0
        if role == "rating":
            named = bool(re.search(r"rat|scor|star|vote|grade|note", name))
            return looks.are_small_numbers(cells) * (1 if _OF_THE_CROWD.search(name) else 2 + named)
        if role == "timestamp":
            return looks.are_dates(cells)
        if role == "title":
            return not (looks.are_numbers(cells) or looks.are_dates(cells))
        if _OF_A_ROW.search(name) or (name == "id" and layout.kind == "events"):
            return 0
        keyed, personal = _is_a_key(layout, column), bool(_OF_A_PERSON.search(name))
        if role == "user":
            if looks.are_emails(cells):
                return 4
            return (
                (2 + keyed) if personal and not looks.are_dates(cells) else keyed or name == "name"
            )
        is_constant = len(cells) > 2 and len({*cells}) == 1 and not keyed
        is_measure = not keyed and (_A_MEASURE.search(name) or looks.are_durations(cells))
        return 0 if personal or is_constant or is_measure else 2 * keyed + looks.are_keys(cells)

    merits = {column: int(merit(column)) for column in layout.free}

    def order(column: int) -> tuple[int, int, bool]:
        """Of equally likely ids, the one that merges fewest rows."""
        is_link = plain(layout.name(column)).endswith(("url", "uri"))
        distinct = len(set(layout.sample(column))) if role == "item" else 0
        return -merits[column], -distinct, is_link

    return sorted(filter(merits.get, merits), key=order)


def ask_for(layout: Layout, role: Role, reason: str, other_way: str = "") -> InvalidInputError:
    """A refusal that shows the candidates, and the option that takes the likeliest."""
    if found := candidates(layout, role):
        option = layout.option(**{role: found[0]})
        advice = f"it could be {layout.shown(found)}: for the first, pass {option}"
    else:
        filled = layout.shown(layout.free, 30) or "no other column"
        advice = f"the file has {filled}: name it with {layout.option(**{role: 'NAME'})}"
    return InvalidInputError(f"{reason}; {advice}{other_way}")


def _is_a_key(layout: Layout, column: int) -> bool:
    """Whether a column is an id by name and values: `paid` ends as `bookid` does."""
    name = layout.name(column)
    if plain(name).endswith("id") and not _KEY_WORD.fullmatch(name):
        return looks.mostly(looks.WORD_WITH_A_DIGIT.fullmatch, layout.sample(column))
    return bool(_A_KEY.search(plain(name)) or _KEY_WORD.fullmatch(name))


def _given(layout: Layout, written: str) -> Field:
    found = layout.find(written)
    whole = found is not None and (
        written in (layout.header or [])
        or all(layout.find(f"{part}+") for part in re.split(r"[+|]", written))
    )
    if found is None or not whole:
        there = layout.shown(range(layout.width), 30)
        raise InvalidInputError(f"--columns: no column {quoted(written)}; the file has {there}")
    return found


def _best(layout: Layout, role: Role, notes: list[str]) -> Field | None:
    empty = None
    for group in _named_for(layout, role):
        filled = [one for one in group if not all(map(layout.is_empty, one.columns))]
        usable = [one for one in filled if _agrees(layout, role, one.columns[0], notes)]
        columns = [one.columns[0] for one in usable]
        if role in ("item", "title") and len(usable) > 1 and _are_alternatives(layout, columns):
            return Field(tuple(columns))
        if len(usable) > 1 and role not in ("timestamp", "order"):
            raise InvalidInputError(
                f"{layout.shown(columns)} could each be the {role}; for the first, pass "
                + layout.option(**{role: columns[0]})
            )
        if usable:
            return usable[0]
        empty = empty or next((one for one in group if one not in filled), None)
    # An empty column of titles or tags still says that there are none.
    return None if role in ("user", "item", "rating") else empty


def _are_alternatives(layout: Layout, columns: list[int]) -> bool:
    """Whether one is in a list and one outside it, as with an order's products and a view's."""
    inside = {layout.name(k).startswith(layout.table.lists) for k in columns}
    return len(inside) == len(columns)


def _named_for(layout: Layout, role: Role) -> Iterator[list[Field]]:
    """The columns named for a role, in groups of equally sure names, the surest first."""
    free = set(layout.free)
    if layout.source and role in layout.source.columns:
        for written in layout.source.columns[role]:
            if (found := layout.find(written)) and (role == "title" or free >= {*found.columns}):
                yield [found]
        return
    for names in (dict(enumerate(layout.names)), _last_names(layout, role)):
        for group in NAMES[role]:
            yield [Field((k,)) for k, name in names.items() if k in free and name in group]


def _last_names(layout: Layout, role: Role) -> dict[int, str]:
    """Nested columns named for a role by their last part, such as `review.rating`.

    A title must be the item's own.
    """
    item = layout.name(layout.column("item")) if "item" in layout.fields else ""
    found = {}
    for column, name in enumerate(layout.header or [] if layout.table.named else []):
        parent, _, last = name.rpartition(".")
        belongs = role != "title" or item.startswith(f"{parent}.")
        holder = parent if plain(last) == "id" else name
        if holder in layout.table.lists and plain(holder.rpartition(".")[2]) in OF_ITEMS:
            found[column] = "item"
        elif parent and belongs and not _OF_THE_CROWD.search(plain(parent)):
            found[column] = plain(last)
    return found


def _agrees(layout: Layout, role: Role, column: int, notes: list[str]) -> bool:
    cells = layout.sample(column)
    if role == "timestamp" and looks.are_years(cells):
        notes.append(f"{layout.shown([column])} holds years, so it is not the time of the rating")
        return False
    if role == "value":  # An export's first values may come late.
        return (
            looks.are_numbers(cells) or looks.are_durations(cells) or not any(map(str.strip, cells))
        )
    return role == "tags" or not looks.are_objects(cells)
