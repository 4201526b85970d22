"""The columns that could have a role by their values, to offer where no name settles it."""

import re
from collections.abc import Sequence
from typing import Any

from app.files.column_names import LISTS_OF_ROWS, Role, last_name, plain
from app.files.detect import looks
from app.files.detect.draft import Draft, Question

OF_THE_CROWD = re.compile(r"avg|average|mean|count|imdb|total")
OF_A_PERSON = re.compile(
    r"user|author|reviewer|custom|member|email|nick|buyer|person|profile|displayname"
    r"|visitor|anonymous|cookie"
)
_A_KEY = re.compile(r"ids.|(id|handle|sku|slug|ur[il]|isbn\d*|asin|ean|upc|gtin|key|code)$")
_KEY_WORD = re.compile(r"(?i).*(^|[\W_])(id|no|nr|number)|.*[a-z]I[Dd]")
_OF_A_ROW = re.compile(
    r"^(checkin|comment|entry|event|line|lineitems?|message|rating|review|row|session|stream)(id|ur[il])$"
    r"|^(order|invoice|receipt|transaction|payment)(id|ur[il]|no|number|key|reference)?$"
    r"|image|picture|photo|cover"
)
_OF_A_GROUP = re.compile(r"categor|brand|vendor|seller|store|coupon|country|currency|parent")
_A_MEASURE = re.compile(r"duration|^ms|ms$|millis|seconds|minutes|hours|bookmark|time|phone|zip")


def candidates(draft: Draft[Any], role: Role) -> list[int]:
    """The free columns that could have a role, likeliest first."""
    offered = {column for one in draft.questions for column in one.columns.values()}
    row_ids = [draft.sample(k) for k in draft.free if _is_the_rows_id(draft, k)]
    titles = draft.sample(draft.fields["title"]) if "title" in draft.fields else None
    ranks = {}
    for column in draft.free:
        cells = draft.sample(column)
        is_a_row_id = role in ("user", "item") and len({*cells}) > 1 and cells in row_ids
        if column in offered or not any(cells) or looks.are_objects(cells) or is_a_row_id:
            continue
        if not (merit := _merit(draft, role, column, cells)):
            continue
        # Of equally likely items: the fullest, one with one title, and then the one that merges
        # fewest rows.
        as_an_item = (
            sum(map(bool, cells)),
            titles is not None and looks.determines(titles, cells),
            len({*cells}),
        )
        is_link = draft.layout.names[column].endswith(("url", "uri"))
        is_half_empty = 2 * sum(map(bool, cells)) <= len(cells)
        ranks[column] = (
            not is_half_empty,
            merit,
            as_an_item if role == "item" else (),
            not is_link,
        )
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def ask_for(draft: Draft[Any], role: Role, reason: str, other_way: str = "") -> None:
    """Ask for a role's column, showing the candidates and offering the likeliest."""
    if found := candidates(draft, role):
        reason += f", though it could be {draft.grid.shown(found)}"
    else:
        reason += f" among {draft.grid.shown(draft.free, 30) or 'the columns'}"
    answer: int | str = found[0] if found else "NAME"
    draft.questions.append(Question(reason, {role: answer}, other_way=other_way))


def find_spares(draft: Draft[Any]) -> None:
    """For rows that lack their user or item, find the column that could keep them."""
    roles: tuple[Role, ...] = ("user", "item")
    for role in (one for one in roles if one in draft.fields and draft.layout.header):
        own = draft.fields[role]
        cells = draft.sample(own)
        for column in candidates(draft, role):
            others, written = draft.sample(column), draft.layout.written(column)
            if role == "user":  # Such as a cookie, of which one person can have several.
                is_personal = OF_A_PERSON.search(draft.layout.names[column])
                fits = bool(is_personal) and looks.determines(others, cells)
                written = f"{draft.layout.written(own)}|{written}"
            else:
                fits = _is_a_key(draft, column) and names_the_same(cells, others)
            if fits and all(other for cell, other in zip(cells, others, strict=True) if not cell):
                draft.spares[role] = (
                    f"some rows have no {role}, but {draft.grid.shown([column])} could name it: "
                    f"pass {draft.option(**{role: written})}"
                )
                break


def names_the_same(ids: Sequence[str], others: Sequence[str]) -> bool:
    """Whether another column names the same items, or the products that they are variants of."""
    return looks.determines(ids, others) and 4 * len({*others}) >= len({*ids})


def _merit(draft: Draft[Any], role: Role, column: int, cells: list[str]) -> int:
    """How likely a column has a role: 0 if it cannot, and up to 4."""
    name = plain(draft.layout.name(column))
    if role == "rating":
        if not looks.are_small_numbers(cells):
            return 0
        if OF_THE_CROWD.search(name):
            return 1
        return 3 if re.search(r"rat|scor|star|vote|grade|note", name) else 2
    if role == "timestamp":
        return int(looks.are_dates(cells))
    if role == "title":
        return int(not (looks.are_numbers(cells) or looks.are_dates(cells)))
    if _is_the_rows_id(draft, column):
        return 0
    is_a_key, is_personal = _is_a_key(draft, column), OF_A_PERSON.search(name)
    if role == "user":
        if looks.are_emails(cells):
            return 4
        if is_personal and not looks.are_dates(cells):
            return 3 if is_a_key else 2
        return int(is_a_key or name == "name")
    if is_personal:
        return 0
    if is_a_key:
        return 1 if _OF_A_GROUP.search(name) else 3 if looks.are_keys(cells) else 2
    is_constant = len(cells) > 2 and len({*cells}) == 1
    is_measure = _A_MEASURE.search(name) or looks.are_durations(cells)
    return int(looks.are_keys(cells) and not (is_constant or is_measure))


def _is_the_rows_id(draft: Draft[Any], column: int) -> bool:
    """Whether a column is named as the id of the review, the order or the entry itself."""
    parent, _, last = draft.layout.name(column).rpartition(".")
    if plain(last) == "id" and (last_name(parent) in LISTS_OF_ROWS or not parent):
        return bool(parent) or draft.kind == "events"
    return bool(_OF_A_ROW.search(plain(draft.layout.name(column))))


def _is_a_key(draft: Draft[Any], column: int) -> bool:
    """Whether a column is an id by name and values: `paid` ends as `bookid` does."""
    name = draft.layout.name(column)
    if plain(name).endswith("id") and not _KEY_WORD.fullmatch(name):
        return looks.mostly(looks.WORD_WITH_A_DIGIT.fullmatch, draft.sample(column))
    return bool(_A_KEY.search(plain(name)) or _KEY_WORD.fullmatch(name))
