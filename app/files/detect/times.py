"""Finding the column of times by its values, and how it writes them."""

import re
import time
from typing import Any

from app.clock import from_epoch
from app.errors import DoubtError
from app.files.detect import looks
from app.files.detect.draft import Draft, Question
from app.files.formats.cells import read_number
from app.files.values.times import COMPACT_DATE, YEAR_LAST, date_order
from app.text import quoted

_OF_SOMETHING_ELSE = re.compile(
    r"birth|dob|releas|publish|expir|cancel|refund|sign|regist|join|firsttouch|since"
)
_OF_THE_ACT = re.compile(r"purchas|play|view|watch|occur|listen|scrobbl")
_OF_THE_EVENT = re.compile(r"order|invoice|event|creat|start|sale|sold")
_OF_THE_RECORD = re.compile(r"insert|import|updat|modif|sync|load|ingest|export|added|creat")
_OF_A_TIME = re.compile(r"time|date|day|epoch|when|(at|ts|on)$")
_NO_TIME = re.compile(r"(id|no|number|code|sku|ean|upc|gtin|isbn|phone|tel)\d*$")
_YEAR_2000 = 946_684_800


def find_time(draft: Draft[Any]) -> None:
    """Take the likeliest column as the time, and note the others that could be it."""
    if "timestamp" in draft.given or not (draft.layout.header and draft.goes_by_names):
        return
    others = sorted(
        (k for k in draft.free if _holds_times(draft, k)), key=lambda k: _rank(draft, k)
    )
    if others and "timestamp" not in draft.fields:
        draft.take("timestamp", others.pop(0))
    elif others and _is_likelier(draft, others[0]):
        likelier, others[0] = others[0], draft.column("timestamp")
        draft.take("timestamp", likelier)
    if others:
        taken = quoted(draft.layout.name(draft.column("timestamp")))
        draft.notes.append(
            f"the time is taken from {taken}, and not {draft.grid.shown(others)}; to change that, "
            f"pass {draft.option(timestamp=others[0])}"
        )


def settle_time(draft: Draft[Any]) -> None:
    """Decide what the time's small numbers mean, and whether its dates have the day first."""
    if "timestamp" not in draft.fields:
        return
    column = draft.column("timestamp")
    cells = draft.sample(column)
    if looks.are_years(cells):
        draft.forms[column] = "years"
    elif "date" in draft.name_of("timestamp") or looks.mostly(COMPACT_DATE.fullmatch, cells, 1):
        draft.forms[column] = "days"
    elif looks.are_excel_days(cells) and looks.are_excel_days([*{*draft.whole(column)}]):
        draft.forms[column] = "days"
        draft.notes.append(f"{draft.grid.shown([column])} is read as a spreadsheet's day numbers")
    if draft.options.date_order is None and (not any(cells) or any(map(YEAR_LAST.match, cells))):
        try:
            draft.decide(date_order=date_order(draft.whole(column)))
        except DoubtError as doubt:
            reason = str(doubt).partition("; pass")[0]
            draft.questions.append(Question(reason, {}, "--date-order dmy", "--date-order mdy"))


def _is_likelier(draft: Draft[Any], column: int) -> bool:
    """Whether a column is a better time than the chosen one.

    It is if it says when an event happened, and the chosen one when it was recorded.
    """
    is_of_the_act = _OF_THE_ACT.search(draft.layout.names[column]) and all(draft.sample(column))
    is_of_the_record = _OF_THE_RECORD.search(draft.name_of("timestamp"))
    return draft.kind == "events" and not draft.source and bool(is_of_the_act and is_of_the_record)


def _holds_times(draft: Draft[Any], column: int) -> bool:
    name, cells = draft.layout.names[column], draft.sample(column)
    if _OF_SOMETHING_ELSE.search(name):
        return False
    if looks.are_dates(cells):
        return True
    if _OF_A_TIME.search(name) and (
        looks.mostly(COMPACT_DATE.fullmatch, cells, 1)
        or ("date" in name and looks.are_excel_days(cells))
    ):
        return True
    return not _NO_TIME.search(name) and looks.mostly(_is_a_recent_epoch, cells, 1)


def _is_a_recent_epoch(cell: str) -> bool:
    seconds = from_epoch(read_number(cell) or 0.0)
    return seconds is not None and _YEAR_2000 <= seconds <= time.time() + 86_400


def _rank(draft: Draft[Any], column: int) -> tuple[bool, ...]:
    """Return a sort key that puts the likeliest column of times first.

    The criteria, in order: mostly filled, named for the event, not named for its record, always
    filled, and with a time of day.
    """
    name, cells = draft.layout.names[column], draft.sample(column)
    return (
        2 * sum(map(bool, cells)) <= len(cells),
        not (_OF_THE_ACT.search(name) or _OF_THE_EVENT.search(name)),
        bool(_OF_THE_RECORD.search(name)),
        not all(cells),
        not any(":" in cell or (cell.isdigit() and len(cell) > 8) for cell in cells),
    )
