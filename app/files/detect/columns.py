"""Giving columns their roles by name: as a known source has them, or else by the usual names.

A name is believed only if the values agree with it.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from app.files.column_names import LISTS_OF_ITEMS, NAMES, Role, last_name, plain
from app.files.detect import looks
from app.files.detect.candidates import OF_THE_CROWD, names_the_same
from app.files.detect.draft import Draft, Question
from app.files.layout import Field

_MOSTLY_FILLED = 0.75


def assign_by_name(draft: Draft[Any], roles: Sequence[Role]) -> None:
    """Find a column for each of the roles that is still open, in their order."""
    for role in roles if draft.goes_by_names and draft.layout.header else ():
        if draft.is_open(role) and (found := _best(draft, role)):
            draft.fields[role] = found


def add_conditions(draft: Draft[Any]) -> None:
    """Add the source's `only` and `skip`, but on no column that the caller's `only` decides."""
    decided = draft.columns_in(draft.options.only)
    draft.columns_in(draft.options.skip, "--skip")
    for option in ("only", "skip") if draft.source else ():
        for name, _, value in (one.partition("=") for one in getattr(draft.source, option)):
            if (found := draft.layout.find(name)) and found.columns[0] not in decided:
                draft.add(option, [f"{draft.layout.written(found)}={value}"])


def _best(draft: Draft[Any], role: Role) -> Field | None:
    empty = None
    for group in _named_for(draft, role):
        filled = [one for one in group if not all(map(draft.is_empty, one.columns))]
        usable = [one for one in filled if _agrees(draft, role, one.columns[0])]
        columns = [one.columns[0] for one in usable]
        if role in ("item", "title") and len(usable) > 1 and _are_alternatives(draft, columns):
            return Field(tuple(columns))
        if len(usable) > 1 and role not in ("timestamp", "order"):
            reason = f"{draft.grid.shown(columns)} could each be the {role}, such as the first"
            draft.questions.append(Question(reason, {role: columns[0]}))
        if usable:
            return _fullest_item(draft, usable[0]) if role == "item" else usable[0]
        empty = empty or next((one for one in group if one not in filled), None)
    # An empty column of titles or tags still says that there are none.
    # And a shop that has no SKUs at all has its lines' names.
    has_names = role == "item" and draft.source and "by_name" in draft.source.tries
    return empty if has_names or role not in ("user", "item", "rating") else None


def _fullest_item(draft: Draft[Any], best: Field) -> Field:
    """Return the `best` item column; or if it is often blank, a filled one for the same items."""
    cells = draft.sample(best)
    filled = sum(map(bool, cells))
    if filled <= _MOSTLY_FILLED * len(cells):
        for other in (one for group in _named_for(draft, "item") for one in group):
            others = draft.sample(other)
            if all(others) and names_the_same(cells, others):
                return other
    return best


def _are_alternatives(draft: Draft[Any], columns: list[int]) -> bool:
    """Whether a row takes its value from one of the columns or the other.

    That is so if one is in a list and one outside it, like an order's products and a view's
    product.
    """
    inside = {draft.layout.name(k).startswith(draft.layout.list_names) for k in columns}
    return len(inside) == len(columns)


def _named_for(draft: Draft[Any], role: Role) -> Iterator[list[Field]]:
    """The columns named for a role, in groups of equally sure names, the surest first."""
    free = set(draft.free)
    if draft.source and role in draft.source.tries:
        for written in draft.source.tries[role]:
            found = draft.layout.find(written)
            if found and (role in ("title", "by_name") or free >= {*found.columns}):
                yield [found]
        return
    for names in (dict(enumerate(draft.layout.names)), _last_names(draft, role)):
        for group in NAMES.get(role, ()):
            yield [Field((k,)) for k, name in names.items() if k in free and name in group]


def _last_names(draft: Draft[Any], role: Role) -> dict[int, str]:
    """Nested columns named for a role by their last part, such as `review.rating`.

    A title must be the item's own.
    """
    layout = draft.layout
    item = layout.name(draft.column("item")) if "item" in draft.fields else ""
    found = {}
    for column, name in enumerate(layout.header if draft.grid.table.named or layout.lists else []):
        parent, _, last = name.rpartition(".")
        belongs = role != "title" or item.startswith(f"{parent}.")
        holder = parent if plain(last) == "id" else name
        if holder in layout.list_names and last_name(holder) in LISTS_OF_ITEMS:
            found[column] = "item"
        elif parent and belongs and not OF_THE_CROWD.search(plain(parent)):
            found[column] = plain(last)
    return found


def _agrees(draft: Draft[Any], role: Role, column: int) -> bool:
    cells = draft.sample(column)
    if role == "timestamp" and looks.are_years(cells):
        shown = draft.grid.shown([column])
        draft.notes.append(f"{shown} holds years, so it is not the time of the rating")
        return False
    if role == "value":  # An export's first values may come late.
        return looks.are_numbers(cells) or looks.are_durations(cells) or not any(cells)
    return role == "tags" or not looks.are_objects(cells)
