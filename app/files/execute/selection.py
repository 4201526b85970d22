"""Which rows count at all, with a count of those that each rule passes over."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from app.files.execute.report import MAX_LISTED, ReadReport
from app.files.formats.rows import Row, Unparsed
from app.files.grid import Chunk, Grid
from app.files.plan import Plan
from app.files.values.words import word
from app.text import quoted


class Rule(NamedTuple):
    whose: str
    """Ends the sentence "passed over 3 rows whose …"."""
    passing: Callable[[Chunk], Chunk]


def rule_on(column: int, whose: str, fails: Callable[[str], object]) -> Rule:
    """A rule on one column, which asks once for each distinct cell."""

    def passing(chunk: Chunk) -> Chunk:
        cells = chunk.column(column)
        failing = {cell for cell in {*cells} if fails(cell)}
        return chunk.where(cell not in failing for cell in cells) if failing else chunk

    return Rule(whose, passing)


class Selection:
    """A file's records, and the rules that they must pass: first those of `only` and `skip`."""

    def __init__(self, plan: Plan[Any], report: ReadReport) -> None:
        self._plan, self._report = plan, report
        needed = [plan.fields[x] for x in ("user", "item", "title", "kind") if x in plan.fields]
        self.grid = Grid(report.table, plan.layout, needed, self._count_other_row)
        self.columns: set[int] = set()
        """The columns of `only` and `skip`."""
        self.rules = [
            *self._conditions(plan.options.only, are_wanted=True),
            *self._conditions(plan.options.skip, are_wanted=False),
        ]

    def passing(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        passed_over = Counter[str]()
        for chunk in chunks:
            self._report.read += len(chunk)
            for rule in self.rules:
                kept = rule.passing(chunk)
                passed_over[rule.whose] += len(chunk) - len(kept)
                chunk = kept
            yield chunk
        for whose, rows in (+passed_over).items():
            self._report.unrated += rows
            self._report.notes.append(f"passed over {rows:,} row(s) whose {whose}")

    def _conditions(self, conditions: list[str], *, are_wanted: bool) -> Iterator[Rule]:
        by_column = defaultdict(set)
        for name, _, value in (condition.partition("=") for condition in conditions):
            column = self.grid.find(name.strip(), "--only").columns[0]
            by_column[column].add(word(value))
        self.columns.update(by_column)
        for column, values in by_column.items():
            yield self._condition(column, values, are_wanted)

    def _condition(self, column: int, values: set[str], are_wanted: bool) -> Rule:
        listed = " or ".join(quoted(value) if value else "blank" for value in sorted(values))
        whose = (
            f"{quoted(self._plan.layout.name(column))} is {'not ' if are_wanted else ''}{listed}"
        )
        blanks = self._plan.dialect.placeholders if "" in values else ()
        return rule_on(column, whose, lambda x: (word(x) in values or x in blanks) != are_wanted)

    def _count_other_row(self, row: Row) -> None:
        (number, cells), report = row, self._report
        report.read += 1
        if isinstance(cells, Unparsed):
            report.reject(number, cells[0])
            return
        report.unrated += 1
        if len(report.notes) < MAX_LISTED:
            report.notes.append(f"passed over the total or footer in {report.table.unit} {number}")
