"""Which rows count at all: not spam, placeholders, or what `--only` leaves out."""

import re
import shlex
from collections import defaultdict
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

from app.errors import InvalidInputError
from app.files.meaning.layout import Field, Layout
from app.files.meaning.walk import Chunk
from app.text import quoted

PLACEHOLDERS = frozenset(
    ["", "(not set)", "(none)", "(other)", "(not provided)", "undefined", "null", "n/a", "\\n"]
)
"""What analytics and databases write for a missing value, in lower case."""

_KINDS = ("eventtype", "feedbacktype")
_VAGUE_VALUES = ("value", "eventvalue")
_A_RATING = re.compile(r"rat(e|ed|ing)|star|review|score")
_NO_RATING = re.compile(r"click|view|watch|read|like|purchase|buy|cart|share|play|favou?rite")
_MAX_KINDS = 20


class Selector(Protocol):
    """A reason to pass over some rows."""

    @property
    def field(self) -> Field: ...

    @property
    def is_of_the_line(self) -> bool: ...

    def passing(self, chunk: Chunk) -> Chunk: ...

    def describe(self, layout: Layout) -> str:
        """The rows that do not pass."""


@dataclass(frozen=True)
class Rule:
    field: Field
    values: frozenset[str]
    wanted: bool
    in_words: str | None = None
    """What the field is in a row that does not pass, if not simply one of `values`."""
    is_of_the_line: bool = False
    """Whether the field, like a quantity, is one line's own and not its whole order's."""

    def passes(self, text: str) -> bool:
        return (text in self.values) == self.wanted

    def passing(self, chunk: Chunk) -> Chunk:
        cells = chunk.cells_of(self.field)
        failing = {x for x in {*cells} if not self.passes(x.strip().lower())}
        if not failing:
            return chunk
        return Chunk.of(compress(chunk, (cell not in failing for cell in cells)), chunk.width)

    def describe(self, layout: Layout) -> str:
        values = f"{'not ' * self.wanted}{' or '.join(map(quoted, sorted(self.values)))}"
        return f"{layout.name(self.field.columns[0])} is {self.in_words or values}"


def row_rules(layout: Layout, only: list[str]) -> list[Rule]:
    """The rules that a row must all pass to be read."""
    wanted = defaultdict(set)
    for condition in only:
        name, _, value = condition.partition("=")
        if (found := layout.find(name.strip())) is None:
            there = layout.shown(range(layout.width), 30)
            raise InvalidInputError(f"--only: no column {quoted(name)}; the file has {there}")
        wanted[found.columns[0]].add(value.strip().lower())
    rules = [Rule(Field((column,)), frozenset(values), True) for column, values in wanted.items()]

    for name, values in layout.source.skipped.items() if layout.source else ():
        if (found := layout.find(name)) and found.columns[0] not in wanted:
            rules.append(Rule(found, frozenset(values), False))
    for name in layout.source.skipped_if_filled if layout.source else ():
        if (found := layout.find(name)) and found.columns[0] not in wanted:
            rules.append(Rule(found, frozenset([""]), True, "filled"))
    kind = next((k for k, name in enumerate(layout.names) if name in _KINDS), None)
    if (
        kind is not None
        and kind not in wanted
        and "rating" in layout.fields
        and layout.names[layout.column("rating")] in _VAGUE_VALUES
    ):
        rules += _ratings_among_events(layout, kind)
    return rules


def placeholder_rules(layout: Layout, *, blank_too: bool) -> list[Rule]:
    """Rules against rows with no real item or user. A blank one is else a bad row."""
    values, rules = PLACEHOLDERS if blank_too else PLACEHOLDERS - {""}, []
    for role in ("item", "user"):
        if found := layout.fields.get(role):
            mails = layout.mail_columns if role == "user" and blank_too else []
            found = found._replace(columns=(*found.columns, *mails))  # A guest's, who has no id.
            rules.append(Rule(found, values, False, "blank or a placeholder"))
    return rules


def _ratings_among_events(layout: Layout, column: int) -> list[Rule]:
    """A rule that keeps only rating events: a `watch`'s percentage must not pass for stars."""
    kinds: dict[str, None] = {}
    for cell in layout.whole(column):
        if len(kinds) < _MAX_KINDS:
            kinds[cell.strip().lower()] = None
    rated = [kind for kind in kinds if _A_RATING.search(kind) and "start" not in kind]
    if len(kinds) < 2 and (rated or not _NO_RATING.search("".join(kinds))):
        return []
    if len(rated) == 1:
        return [Rule(Field((column,)), frozenset(rated), True)]
    option = shlex.quote(f"{layout.written(column)}={(rated or [*kinds])[0]}")
    raise InvalidInputError(
        f"the rows are events of the kinds {', '.join(map(quoted, kinds))}, whose values may "
        f"not be ratings; if one kind's are, say so as in --only {option}. For the others, "
        "see `sfr import events`"
    )
