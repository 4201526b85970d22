"""A plan in the making: the columns that have a role so far, and the questions that are open."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic

from app.errors import InvalidInputError
from app.files.column_names import ALL_NAMES, Role, plain
from app.files.detect.dialect import find_dialect, whole_number_columns
from app.files.detect.sources import recognise
from app.files.grid import Grid
from app.files.layout import Field
from app.files.options import NOTHING, Kind
from app.files.plan import Form, Options, Plan
from app.files.values.cells import CellReader
from app.text import quoted

# A column with one of these roles can have another too, or be stored as an attribute.
_SHARING: set[Role] = {
    *("published", "unpublished", "children", "other_id"),
    *("guest", "status", "cancelled", "quantity", "by_sku", "by_name"),
}


@dataclass(frozen=True)
class Question:
    """Something that the caller must settle, with the likeliest answer."""

    reason: str
    columns: Mapping[Role, int | str] = field(default_factory=dict)
    flag: str = ""
    other_way: str = ""


class Draft(Generic[Options]):
    def __init__(
        self, kind: Kind, grid: Grid, options: Options, given: Mapping[Role, str], notes: list[str]
    ) -> None:
        self.kind, self.grid, self.layout = kind, grid, grid.layout
        self.options, self.given, self.notes = options, given, notes
        self.source = recognise(kind, self.layout.header)
        self.goes_by_names = not options.columns or "=" in options.columns
        """False if the caller listed the roles in file order, which leaves none to be found."""
        self.fields: dict[Role, Field] = {
            role: grid.find(written, "--columns")
            for role, written in given.items()
            if written != NOTHING
        }
        self.forms: dict[int, Form] = {}
        self.spares: dict[Role, str] = {}
        self.questions: list[Question] = []
        self.dialect, blank, literal = find_dialect(kind, grid, self.source, options)
        self.cells = CellReader(self.dialect)
        self.add("blank", blank)
        self.add("literal", literal)
        for name, choice in grid.table.choices.items():
            if choice.isprintable() or choice == "\t":
                self.decide(**{name: choice})

    @property
    def free(self) -> list[int]:
        """The columns that have no role of their own."""
        own = (one for role, one in self.fields.items() if role not in _SHARING)
        taken = {column for one in own for column in one.columns}
        return [column for column in range(self.layout.width) if column not in taken]

    def is_open(self, role: Role) -> bool:
        """Whether a role has no column yet, and the caller has said nothing of it."""
        return role not in self.fields and role not in self.given

    def column(self, role: Role) -> int:
        return self.fields[role].columns[0]

    def name_of(self, role: Role) -> str:
        """The plain name of a role's column; empty if it has none."""
        return self.layout.names[self.column(role)] if role in self.fields else ""

    def take(self, role: Role, *columns: int) -> None:
        """Give a role these columns, if there are any."""
        if columns:
            self.fields[role] = Field(columns, joined=len(columns) > 1)

    def sample(self, found: Field | int) -> list[str]:
        """A column's first cells, in which a placeholder is blank."""
        one = Field((found,)) if isinstance(found, int) else found
        return [self._text(self.cells.of(one, row)) for row in self.grid.sample]

    def whole(self, column: int) -> Iterator[str]:
        """All of a column's cells, for which the file is read again."""
        return map(self._text, self.grid.column(column))

    def is_empty(self, column: int) -> bool:
        has_rows = bool(self.grid.sample)
        return has_rows and not any(self.sample(column)) and not any(self.whole(column))

    def _text(self, cell: str) -> str:
        return "" if cell in self.cells.blanks else cell

    def decide(self, **options: object) -> None:
        self.options = self.options.model_copy(update=options)

    def add(self, option: str, values: Sequence[str]) -> None:
        """Add to a repeatable option."""
        self.decide(**{option: [*dict.fromkeys([*getattr(self.options, option), *values])]})

    def columns_in(self, conditions: Sequence[str], option: str = "--only") -> set[int]:
        """The columns of conditions such as `type=rating`."""
        names = (condition.partition("=")[0].strip() for condition in conditions)
        return {self.grid.find(name, option).columns[0] for name in names}

    def option(self, **changes: int | str) -> str:
        """Write the `--columns` option that the caller gave, with these changes made to it."""
        wanted = {str(role): written for role, written in self.given.items()}
        for role, column in changes.items():
            wanted[role] = column if isinstance(column, str) else self.layout.written(column)
        return "--columns " + shlex.quote(",".join(map("=".join, wanted.items())))

    def refuse_if_unsure(self) -> None:
        """Refuse the file once for all open questions, with options that answer them together."""
        if not self.questions:
            return
        columns = {str(role): k for one in self.questions for role, k in one.columns.items()}
        options = [self.option(**columns)] if columns else []
        options += [one.flag for one in self.questions if one.flag]
        reasons = "; and ".join(one.reason for one in self.questions)
        others = "".join(f"; or {one.other_way}" for one in self.questions if one.other_way)
        raise InvalidInputError(f"{reasons}: pass {' '.join(options)}{others}")

    def plan(self, roles: Sequence[Role], **more: Any) -> Plan[Options]:
        """Finish the plan. `roles` are those that a column's name alone could get."""
        self.refuse_if_unsure()
        layout, source = self.layout, self.source
        if layout.header and not self.goes_by_names:
            written = dict.fromkeys(roles, NOTHING)
        else:
            written = {role: NOTHING for role, one in self.given.items() if one == NOTHING}
        fields = {role: layout.written(one) for role, one in self.fields.items()}
        written = fields | {role: NOTHING for role in written if role not in fields}
        self.decide(columns=",".join(map("=".join, written.items())))
        if not self.dialect.is_exact:
            for column in whole_number_columns(self.fields, self.sample):
                self.forms.setdefault(column, "whole numbers")
        return Plan(
            self.options,
            layout,
            self.fields,
            self.dialect,
            self.forms,
            source=source.name if source else None,
            scale=source.scale if source else None,
            notes=tuple(self.notes),
            spares=self.spares,
            **more,
        )


def parse_columns(text: str | None, roles: Sequence[Role]) -> dict[Role, str]:
    """From `--columns` to each role's column name or number."""
    chosen: dict[Role, str] = {}
    for position, part in enumerate(text.split(",") if text else [], 1):
        name, named, column = (piece.strip() for piece in part.partition("="))
        if name in ("", NOTHING, "_", "skip") and not named:
            continue
        spelled = (one for one in roles if plain(name) in {plain(one), *ALL_NAMES.get(one, ())})
        role = next(spelled, None)
        if role is None or role in chosen:
            raise InvalidInputError(
                f"--columns takes each of {', '.join(roles)} at most once, not {quoted(name)}; "
                "to pick a column by its name, write ROLE=NAME"
            )
        chosen[role] = column if named else str(position)
    return chosen
