"""Which rows are ratings at all: not spam, another kind of event, or what `--only` leaves out."""

import re
import shlex
from collections import defaultdict
from dataclasses import dataclass

from app.errors import InvalidInputError
from app.files.meaning.layout import Layout
from app.text import quoted

_KINDS = ("eventtype", "feedbacktype")
_VAGUE_VALUES = ("value", "eventvalue")
_A_RATING = re.compile(r"rat(e|ed|ing)|star|review|score")
_NO_RATING = re.compile(r"click|view|watch|read|like|purchase|buy|cart|share|play|favou?rite")
_MAX_KINDS = 20


@dataclass(frozen=True)
class Rule:
    column: int
    values: frozenset[str]
    wanted: bool

    def passes(self, cell: str) -> bool:
        return (cell.strip().lower() in self.values) == self.wanted

    def describe(self, layout: Layout) -> str:
        """The rows that do not pass."""
        values = " or ".join(map(quoted, sorted(self.values)))
        return f"{layout.name(self.column)} is {'not ' * self.wanted}{values}"


def row_rules(layout: Layout, only: list[str]) -> list[Rule]:
    """The rules that a row must all pass to be read."""
    wanted = defaultdict(set)
    for condition in only:
        name, _, value = condition.partition("=")
        if (found := layout.find(name.strip())) is None:
            there = layout.shown(range(layout.width), 30)
            raise InvalidInputError(f"--only: no column {quoted(name)}; the file has {there}")
        wanted[found.columns[0]].add(value.strip().lower())
    rules = [Rule(column, frozenset(values), True) for column, values in wanted.items()]

    for name, values in layout.source.skipped.items() if layout.source else ():
        if (found := layout.find(name)) and found.columns[0] not in wanted:
            rules.append(Rule(found.columns[0], frozenset(values), False))
    kind = next((k for k, name in enumerate(layout.names) if name in _KINDS), None)
    if (
        kind is not None
        and kind not in wanted
        and "rating" in layout.fields
        and layout.names[layout.column("rating")] in _VAGUE_VALUES
    ):
        rules += _ratings_among_events(layout, kind)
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
        return [Rule(column, frozenset(rated), True)]
    option = shlex.quote(f"{layout.written(column)}={(rated or [*kinds])[0]}")
    raise InvalidInputError(
        f"the rows are events of the kinds {', '.join(map(quoted, kinds))}, whose values may "
        f"not be ratings; if one kind's are, say so as in --only {option}. For the others, "
        "see `sfr import events`"
    )
