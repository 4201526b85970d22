"""The one reader of cells, for every role: blanks, ids, titles, descriptions, lists and tags."""

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from app.files.formats.cells import Escaping, read_literal, read_text
from app.files.formats.markup import without_entities, without_html
from app.files.formats.rows import Listed, names_in
from app.files.layout import Field
from app.text import TAG_SEPARATOR, check_id, clean_title, quoted

_IN_ANY_CASE = (
    *("null", "n/a", "#n/a", "\\n", "undefined"),
    *("(null)", "(not set)", "(none)", "(other)", "(not provided)"),
)
PLACEHOLDERS = frozenset(
    [
        *(spell(text) for text in _IN_ANY_CASE for spell in (str.lower, str.upper, str.title)),
        # Only in the spelling of Python and pandas, since "none" is a word and "Nan" a name.
        *("None", "nan", "NaN", "NaT", "<NA>"),
    ]
)
"""What databases, data frames and analytics write for a missing value."""

EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")
WHOLE_NUMBER = re.compile(r"(\d+)(\.0+)?", re.ASCII)
# What a spreadsheet or a data frame makes of a numeric id: 186.0, 9.78E+12, 10,002.
_FORMATTED_NUMBER = re.compile(r"\d+[.,]0|\d[.,]\d+[eE]\+\d+|\d{1,3}([,.\s]\d{3}){1,2}")
_NO_TAGS = "(no genres listed)"
_UNFIT = re.compile(r"[\x00\ud800-\udfff]")
_SQL_ENTRY = r'"(?:[^"\\]|\\.)*+"|[^",{}]++'
_SQL_ARRAY = re.compile(rf"\{{(?:(?:{_SQL_ENTRY})(?:,(?:{_SQL_ENTRY}))*+)?\}}")
_UNESCAPED_COMMA = re.compile(r"(?<!\\),")


@dataclass(frozen=True)
class Dialect:
    """How a whole file writes its cells."""

    escaping: Escaping
    placeholders: frozenset[str]
    literals: frozenset[str] = frozenset()
    """Texts that are taken as they are written."""
    is_exact: bool = False
    """Whether every text is taken as it is written, as in the service's own exports."""
    has_backslashes: bool = False
    """Whether a backslash and an n stand for a line break."""


class CellReader:
    """Reads cells in a dialect, and remembers where it did not take one as it was written."""

    def __init__(self, dialect: Dialect, whole_number_columns: Collection[int] = ()) -> None:
        self._dialect, self._escaping = dialect, dialect.escaping
        self.blanks = dialect.placeholders | {""}
        self.placeholders_met: set[str] = set()
        self._whole_number_columns = whole_number_columns
        self._shortened_id: str | None = None
        self._formatted_id: str | None = None

    def of(self, field: Field, row: Sequence[str]) -> str:
        """A field's cell: the first that is not blank, with the others in brackets if `joined`."""
        if len(field.columns) == 1:
            return row[field.columns[0]]
        cells = [
            self._whole_number(row[column]) if column in self._whole_number_columns else row[column]
            for column in field.columns
        ]
        filled = [cell for cell in cells if cell not in self.blanks]
        if field.joined and cells[0] in self._dialect.placeholders:
            filled.insert(0, cells[0])  # It is a title, such as "None".
        if field.joined and len(filled) > 1:
            return f"{filled[0]} ({', '.join(filled[1:])})"
        return filled[0] if filled else max(cells)

    def text(self, cell: str) -> str:
        """A cell's text, which is empty for a placeholder."""
        text = read_text(cell, self._escaping)
        if text in self._dialect.placeholders:
            self.placeholders_met.add(text)
            return ""
        return text

    def id(self, cell: str, what: str, field: Field | None) -> str:
        """Read an id from a cell of this `field`, and remember one that looks damaged."""
        text = read_text(cell.lstrip("\ufeff"), self._escaping)
        if field and field.columns[0] in self._whole_number_columns:
            text = self._whole_number(text)
        if not (text.isalnum() or self._formatted_id) and _FORMATTED_NUMBER.fullmatch(text):
            self._formatted_id = text
        return check_id(text, what)

    def title(self, cell: str, what: str = "a title") -> str | None:
        """Read a title. "None" and "Null" are kept, since there are films with those names."""
        return clean_title(self._unescaped(read_text(cell, self._escaping)), what)

    def description(self, cell: str) -> str:
        """Read a description as plain text. Unless the file is our export, HTML is stripped."""
        text = self.text(cell)
        if self._dialect.is_exact:
            return text
        if has_lines := self._dialect.has_backslashes:
            text = "\\n".join(part.replace("\\n", "\n") for part in text.split("\\\\n"))
        return without_html(_UNFIT.sub(" ", text), keep_lines=has_lines)

    def tags(self, cell: str, *, has_commas: bool) -> Iterable[str]:
        """The tags of `a|b`, of `a, b`, or of a printed list."""
        text = self.text(cell)
        if self._dialect.is_exact or isinstance(cell, Listed):
            names = [text]
        elif text == _NO_TAGS:
            names = []
        elif text.startswith(("[", "{")) and (listed := _printed(text)) is not None:
            names = [*names_in(listed)]
        elif has_commas:
            names = _UNESCAPED_COMMA.split(text)
            names = [name.replace("\\,", ",") for name in names]
        else:
            names = [text]
        return [tag for name in names for tag in self._unescaped(name).split(TAG_SEPARATOR)]

    def notes(self) -> list[str]:
        """The summary's notes on cells that were not read as written, and on a damaged id."""
        notes = []
        if met := sorted(self.placeholders_met & PLACEHOLDERS):
            notes.append(
                f"read {', '.join(map(quoted, met))} as blank; if one is a real value, say so as "
                f"in --literal {shlex.quote(met[0])}"
            )
        if written := self._shortened_id:
            notes.append(
                f"read ids such as {quoted(written)} as whole numbers; to keep them as they are "
                "written, pass --literal '*'"
            )
        if written := self._formatted_id:
            notes.append(f"ids are text, so {written!r} is kept as written; was it meant so?")
        return notes

    def _whole_number(self, text: str) -> str:
        """Read 11.0 as 11."""
        may_shorten = "." in text and text not in self._dialect.literals
        if may_shorten and (number := WHOLE_NUMBER.fullmatch(text)):
            self._shortened_id = text
            return number[1]
        return text

    def _unescaped(self, text: str) -> str:
        is_literal = self._dialect.is_exact or text in self._dialect.literals
        return text if is_literal else without_entities(text)


def read_list(cell: str) -> list[object] | None:
    """A list as its format had it, or as JSON, Python or PostgreSQL prints one; else None."""
    if isinstance(cell, Listed):
        return cell.entries
    is_list = cell.startswith("[") or (cell.startswith("{") and _SQL_ARRAY.fullmatch(cell))
    found = _printed(cell) if is_list else None
    return found if isinstance(found, list) else None


def _printed(text: str) -> list[object] | dict[object, object] | None:
    """Parse a list or an object from its printed form."""
    if _SQL_ARRAY.fullmatch(text) and not text.startswith("{'"):
        entries = (one for one in re.findall(_SQL_ENTRY, text) if one != "NULL")
        return [re.sub(r'^"|"$|\\(.)', r"\1", one) for one in entries]
    found = read_literal(text)
    return found if isinstance(found, list | dict) else None
