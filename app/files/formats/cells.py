"""How files spell a cell: escaped formulas, stray bytes, numbers and printed literals."""

import ast
import json
import math
import re
import warnings
from contextlib import suppress
from typing import Literal

from app.errors import InvalidInputError
from app.text import quoted

Escaping = Literal["export", "excel", "none"]
"""How a file keeps text from a spreadsheet: by our exports' apostrophe, or as `="007"`."""

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe precedes it.
# Text that already starts with such apostrophes gets one more, so the escape can be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MAX_LITERAL = 200_000
_NO_LITERAL = (ValueError, TypeError, SyntaxError, RecursionError, MemoryError)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def escape_formula(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def read_text(cell: str, escaping: Escaping) -> str:
    text = cell.strip()
    if not text.isascii() and _STRAY_BYTE.search(text):
        raise InvalidInputError(
            f"{quoted(readable(text))} is not valid utf-8; mend it, or name the file's --encoding"
        )
    if escaping == "export" and text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    if escaping == "excel" and (wrapped := _TEXT_FORMULA.fullmatch(text)):
        return wrapped[1]
    return text


def read_number(cell: str) -> float | None:
    """A finite number with a decimal point or comma; None for anything else."""
    text = cell.strip().replace("−", "-")
    if len(text) > 40 or not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def readable(text: str) -> str:
    """Text with its stray bytes replaced, so that it can be shown."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def read_literal(text: str) -> object:
    """A value as JSON or Python prints it; None if it is neither. Nothing is executed."""
    if len(text) <= _MAX_LITERAL:
        for parse in (json.loads, ast.literal_eval):
            with suppress(*_NO_LITERAL), warnings.catch_warnings(action="ignore"):
                return parse(text)
    return None
