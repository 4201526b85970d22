"""Files without a header: their columns are taken in the usual order, if the values allow it."""

import re
from typing import Any

from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.detect import looks
from app.files.detect.draft import Draft
from app.files.detect.sources import AMAZON_RATINGS
from app.files.formats.cells import read_number
from app.files.grid import Grid
from app.files.options import EventOptions, ItemOptions, RatingOptions
from app.text import quoted

_ASIN = re.compile(r"B[0-9A-Z]{9}|\d{9}[\dX]")
_AMAZON_REVIEWER = re.compile(r"A[0-9A-Z]{8,35}")
_ONLY_OF_ITEMS = re.compile(r"B0[0-9A-Z]{8}|tt\d{7,9}|97[89]\d{10}")


def ratings_by_position(draft: Draft[RatingOptions]) -> None:
    needed: list[Role] = ["item", "rating"] if draft.options.user else ["user", "item", "rating"]
    order: list[Role] = [*needed, "timestamp"][: draft.layout.width]
    if doubt := _doubt(draft, needed):
        raise InvalidInputError(
            f"the file has no usual header, and {doubt}. It has {_all_columns(draft.grid)}: say "
            f"which is which, as in --columns {_likely_order(draft, needed)}, or pass --wide for "
            "one column per item"
        )
    first, second = draft.sample(0), draft.sample(1)
    is_amazons = looks.mostly(_ASIN.fullmatch, first) and looks.mostly(
        _AMAZON_REVIEWER.fullmatch, second
    )
    if "user" in needed and is_amazons:
        order[:2] = "item", "user"
        draft.source = AMAZON_RATINGS
    elif "user" in needed and _like_items(first) > _like_items(second):
        rest = ",".join(order[2:])
        raise InvalidInputError(
            f"the file has no header, and {draft.grid.shown([0, 1])} look like an item and a user: "
            f"pass --columns item,user,{rest} if they are, or else --columns user,item,{rest}"
        )
    _take_in_order(draft, order)


def events_by_position(draft: Draft[EventOptions]) -> None:
    order: list[Role] = ["item"] if draft.options.user else ["user", "item"]
    if not draft.options.kind:
        order.append("kind")
    if draft.layout.width > len(order) and looks.mostly(looks.may_be_a_time, draft.sample(-1)):
        order.append("timestamp")
    if len(order) != draft.layout.width:
        raise InvalidInputError(
            f"the file has no usual header. It has {_all_columns(draft.grid)}: say which is "
            "which, as in --columns user,item,kind,timestamp; without a kind, pass --kind"
        )
    _take_in_order(draft, order)


def catalog_by_position(draft: Draft[ItemOptions]) -> None:
    grid, count = draft.grid, draft.layout.width
    texts = [k for k in range(1, count) if not _holds_numbers(draft, k)]
    if 1 not in texts:
        item, title = grid.layout.written(0), grid.layout.written(texts[0] if texts else 0)
        raise InvalidInputError(
            "the file has no usual header, and does not start with an id and a title. It has "
            f"{_all_columns(grid)}: say which is which, as in "
            + draft.option(item=item, title=title)
        )
    draft.take("item", 0)
    draft.take("title", 1)
    if count == 3 and 2 in texts:
        draft.take("tags", 2)


def _take_in_order(draft: Draft[Any], order: list[Role]) -> None:
    draft.notes.append(f"no header, so the columns are taken as {', '.join(order)}; see --columns")
    for column, role in enumerate(order):
        draft.take(role, column)


def _all_columns(grid: Grid) -> str:
    return grid.shown(range(grid.layout.width))


def _holds_numbers(draft: Draft[Any], column: int) -> bool:
    cells = draft.sample(column)
    return 2 * sum(read_number(cell) is not None for cell in cells) > len(cells)


def _like_items(cells: list[str]) -> int:
    """1 for ids that only items have, -1 for those that only users have, and else 0."""
    if looks.are_emails(cells):
        return -1
    return 1 if looks.mostly(_ONLY_OF_ITEMS.fullmatch, cells) else 0


def _doubt(draft: Draft[RatingOptions], needed: list[Role]) -> str | None:
    rows, count, rating = draft.grid.sample, draft.layout.width, len(needed) - 1
    if draft.layout.header:
        return "no column looks like items' ids"
    if not len(needed) <= count <= len(needed) + 1 or not rows:
        return f"it has {count} column(s)"
    if all(read_number(cell) is None for cell in rows[0]):
        return f"its first row, {', '.join(map(quoted, rows[0]))}, has no rating or known name"
    if not looks.are_numbers(draft.sample(rating)):
        return f"column {rating + 1} does not hold numbers"
    if count > len(needed) and 2 * sum(map(looks.may_be_a_time, draft.sample(-1))) <= len(rows):
        return f"column {count} does not look like timestamps"
    return None


def _likely_order(draft: Draft[RatingOptions], needed: list[Role]) -> str:
    """Roles by position: the ids first, then a column of small numbers and one of times."""
    ids = len(needed) - 1
    order = [*map(str, needed[:ids]), *["-"] * (draft.layout.width - ids)]
    for column in range(ids, draft.layout.width):
        cells = draft.sample(column)
        cells = cells[1:] or cells  # The first may be a header that is not known.
        if "rating" not in order and looks.are_small_numbers(cells):
            order[column] = "rating"
        elif "timestamp" not in order and (
            looks.mostly(looks.may_be_a_time, cells) or looks.are_excel_days(cells)
        ):
            order[column] = "timestamp"
    return ",".join(order if "rating" in order else needed)
