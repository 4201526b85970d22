"""Finding the time of an event by its values, whatever its column is called."""

import re
import time

from app.clock import from_epoch
from app.files.column_names import plain
from app.files.formats.cells import read_number
from app.files.meaning import looks
from app.files.meaning.layout import Layout
from app.text import quoted

_OF_SOMETHING_ELSE = re.compile(
    r"birth|dob|releas|publish|expir|cancel|refund|sign|regist|join|firsttouch|since"
)
_OF_THE_EVENT = re.compile(r"order|purchas|invoice|event|creat|start|play|view|watch|occur")
_OF_A_TIME = re.compile(r"time|date|day|epoch|when|(at|ts|on)$")
_NO_TIME = re.compile(r"(id|no|number|code|sku|ean|upc|gtin|isbn|phone|tel)\d*$")
_YEAR_2000 = 946_684_800


def with_time(layout: Layout, notes: list[str]) -> Layout:
    """The layout with the likeliest column as its time, if it has none; a choice is noted."""
    if "timestamp" in layout.given or not layout.header:
        return layout
    others = sorted(
        (k for k in layout.free if _holds_times(layout, k)), key=lambda k: _rank(layout, k)
    )
    if others and "timestamp" not in layout.fields:
        layout = layout.having("timestamp", others.pop(0))
    if others:
        notes.append(
            f"the time is taken from {quoted(layout.name(layout.column('timestamp')))}, and not "
            f"{layout.shown(others)}; to change that, pass {layout.option(timestamp=others[0])}"
        )
    return layout


def _holds_times(layout: Layout, column: int) -> bool:
    name, cells = plain(layout.name(column)), layout.sample(column)
    if _OF_SOMETHING_ELSE.search(name):
        return False
    if looks.are_dates(cells):
        return True
    if _OF_A_TIME.search(name) and (
        looks.mostly(looks.COMPACT_DATE.fullmatch, cells, 1)
        or ("date" in name and looks.are_excel_days(cells))
    ):
        return True
    return not _NO_TIME.search(name) and looks.mostly(_is_a_recent_epoch, cells, 1)


def _is_a_recent_epoch(cell: str) -> bool:
    seconds = from_epoch(read_number(cell) or 0.0)
    return seconds is not None and _YEAR_2000 <= seconds <= time.time() + 86_400


def _rank(layout: Layout, column: int) -> tuple[bool, bool, bool]:
    """Named for the event, then always filled, then with a time of day."""
    cells = layout.sample(column)
    is_named = _OF_THE_EVENT.search(plain(layout.name(column)))
    is_exact = any(":" in cell or (cell.isdigit() and len(cell) > 8) for cell in cells)
    return not is_named, not all(map(str.strip, cells)), not is_exact
