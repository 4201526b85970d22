"""A plan: all that was decided about a file, as plain data. The executor reads rows by it alone."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, Literal, TypeVar

from app.core.scale import Scale
from app.files.column_names import Role
from app.files.layout import Field, Layout
from app.files.options import NAMED_DELIMITERS, FileOptions
from app.files.values.cells import CellReader, Dialect

Options = TypeVar("Options", bound=FileOptions, covariant=True)

Form = Literal[
    "whole numbers",  # Ids, which a data frame may have written as 11.0.
    "comma lists",  # Tags with commas between them.
    "years",  # Times, of which 1995 is a year.
    "days",  # Times, of which 20240214 and a spreadsheet's 45336 are days.
    "moments",  # A time means yes and a blank no, as under published_at.
    "objects",  # Attributes, as JSON.
]
"""How a column writes its values, where a single cell does not show that."""


@dataclass(frozen=True)
class Plan(Generic[Options]):
    options: Options
    """The caller's options, with detection's decisions added. They give this same plan again."""
    layout: Layout
    fields: Mapping[Role, Field]
    dialect: Dialect
    forms: Mapping[int, Form] = field(default_factory=dict)
    named_columns: Mapping[int, str] = field(default_factory=dict)
    """The item of each column of a wide matrix, or the tag of each column of a catalog's flags."""
    attributes: Mapping[str, int] = field(default_factory=dict)
    guest_ids: tuple[str, ...] = ()
    """The user ids, such as 0, that stand for a guest as a blank does."""
    has_other_rows: bool = False
    """Whether a row with a blank user or item is passed over. Otherwise it is a bad row."""
    source: str | None = None
    scale: Scale | None = None
    """The scale that the source rates on."""
    unread: tuple[str, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What detection assumed, and what it doubts."""
    unread_note: str | None = field(default=None, compare=False)
    spares: Mapping[Role, str] = field(default_factory=dict, compare=False)
    """For a role, the advice to give if its column turns out to be blank."""

    def cell_reader(self) -> CellReader:
        whole = {column for column, form in self.forms.items() if form == "whole numbers"}
        return CellReader(self.dialect, whole)

    def form(self, role: Role) -> Form | None:
        return self.forms.get(self.fields[role].columns[0]) if role in self.fields else None

    @property
    def columns(self) -> dict[str, str]:
        """Each role's columns by name, for a summary."""
        found: dict[str, str] = {x: self.layout.describe(one) for x, one in self.fields.items()}
        if hiding := [found[role] for role in ("published", "unpublished") if role in found]:
            found.setdefault("hidden", ", ".join(hiding).replace("+", ", "))
        if self.attributes:
            found["attributes"] = ", ".join(self.attributes)
        if self.named_columns and "item" in found:
            found["tags"] = f"{len(self.named_columns)} columns of flags"
        elif self.named_columns:
            found = {"user": "row number", "items": f"{len(self.named_columns)} columns"} | found
        return found

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The options as the parameters of a request."""
        values = self.options.model_dump(exclude_defaults=True, exclude={"dry_run"})
        for name, delimiter in NAMED_DELIMITERS.items():
            if values.get("delimiter") == delimiter:
                values["delimiter"] = name
        return {
            name: value if isinstance(value, list) else ["true" if value is True else value]
            for name, value in values.items()
            if value
        }

    @property
    def command_line(self) -> str:
        """The options as a shell takes them."""
        words = []
        for name, values in self.parameters.items():
            flag = f"--{name.replace('_', '-')}"
            if getattr(self.options, name) is True:
                words.append(flag)
                continue
            for value in values:
                words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        return shlex.join(words)
