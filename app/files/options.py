"""What a caller can say about a file. The command line and HTTP take the same options."""

import codecs
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from app.core.interactions.rows import EVENT_KINDS, EventKind
from app.core.scale import Scale
from app.text import check_id, quoted

Kind = Literal["ratings", "items", "events"]
RecordKind = Literal["preferences", "restrictions", "shelves"]
"""The kinds of file that are read only in the columns of their own export."""
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]

NOTHING = "-"
"""In `--columns` it stands for no column, and in `--map` for rows to pass over."""
EVERYTHING = "*"
UNDO = "undo"
"""In `--map`, an event that takes back the purchases of its order."""

NAMED_DELIMITERS = {"tab": "\t", "space": " "}


class FileOptions(BaseModel):
    """Options for any file. None is needed for what the file itself makes clear."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: str | None = Field(
        default=None,
        description="Which column is which: roles in file order with - for one to skip "
        "(item,user,-,rating), or by name or number (user=Reader,rating=3). A nested "
        "field has a dotted name, A+B joins two columns, A|B takes the first that is filled, and "
        "ROLE=- reads none.",
    )
    encoding: str | None = Field(default=None, description="The text encoding, such as cp1250.")
    delimiter: str | None = Field(
        default=None, description="One character, or one of ::, tab and space."
    )
    sheet: str | None = Field(default=None, description="The sheet to read from a workbook.")
    member: str | None = Field(default=None, description="The file to read from a zip archive.")
    skip_bad_rows: bool = Field(default=False, description="List bad rows and keep the rest.")
    date_order: DateOrder | None = Field(
        default=None, description="How to read 01/02/2024: day first or month first."
    )
    decimal_mark: DecimalMark | None = Field(
        default=None, description="How to read 1,200 as a value or an attribute: . or ,"
    )
    only: list[str] = Field(
        default=[],
        max_length=100,
        description="Read only the rows with a COLUMN=VALUE, such as type=rating. Repeatable.",
    )
    skip: list[str] = Field(
        default=[],
        max_length=100,
        description="Pass over the rows with a COLUMN=VALUE, such as state=spam. Repeatable.",
    )
    blank: list[str] = Field(
        default=[],
        max_length=100,
        description="A text that stands for an empty cell, as NULL does. Repeatable.",
    )
    literal: list[str] = Field(
        default=[],
        max_length=100,
        description="A text to take as it is written, such as a real id None; * for all. "
        "Repeatable.",
    )

    @field_validator("only", "skip")
    @classmethod
    def _are_conditions(cls, conditions: list[str]) -> list[str]:
        if not all("=" in one for one in conditions):
            raise ValueError("write COLUMN=VALUE")
        return conditions

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "0".encode(name)
            return name and codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(f"{quoted(name or '')} is not a known text encoding") from None

    @field_validator("delimiter")
    @classmethod
    def _usable_delimiter(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = "\t" if text == "\\t" else NAMED_DELIMITERS.get(text, text)
        if text != "::" and (len(text) != 1 or text in '"\r\n\0'):
            raise ValueError("give one character, or one of ::, tab and space")
        return text


class ItemOptions(FileOptions):
    """Options for a catalog."""

    attributes: str | None = Field(
        default=None,
        description="Columns to store as attributes, such as year,price; or * for all the others.",
    )
    map: list[str] = Field(
        default=[],
        max_length=100,
        description="What a status means, as in review=hidden or sale=shown. Repeatable.",
    )
    unhide: bool = Field(
        default=False, description="Show published items even if they were hidden by hand."
    )

    @field_validator("map")
    @classmethod
    def _are_mappings(cls, mappings: list[str]) -> list[str]:
        if not all(one.endswith(("=hidden", "=shown")) for one in mappings):
            raise ValueError("write STATUS=hidden or STATUS=shown")
        return mappings


class PairOptions(FileOptions):
    """Options for a file of ratings or of events."""

    user: str | None = Field(default=None, description="The id of the person whose export it is.")

    @field_validator("user")
    @classmethod
    def _is_an_id(cls, text: str | None) -> str | None:
        return None if text is None else check_id(text)


class RatingOptions(PairOptions):
    """Options for a file of ratings."""

    scale: str | None = Field(default=None, description="The rating scale, as LOW:HIGH.")
    missing: list[str] = Field(
        default=[], description="A value that means 'not rated', such as 0 or 99. Repeatable."
    )
    wide: bool = Field(default=False, description="One row per user and one column per item.")

    @field_validator("scale")
    @classmethod
    def _is_a_scale(cls, text: str | None) -> str | None:
        return None if text is None else str(Scale.parse(text))

    @property
    def given_scale(self) -> Scale | None:
        return Scale.parse(self.scale) if self.scale else None


class KindOptions(BaseModel):
    """What kind of event each row is."""

    kind: EventKind | None = Field(
        default=None, description="The kind of every event: view, like, use or dismiss."
    )
    map: list[str] = Field(
        default=[],
        max_length=100,
        description="A name's kind, as in add_to_cart=like; search=- skips its rows, and "
        "refund=undo takes back the purchases of its order. Repeatable.",
    )

    @field_validator("map")
    @classmethod
    def _are_mappings(cls, mappings: list[str]) -> list[str]:
        if not all(
            one.endswith(tuple(f"={kind}" for kind in (*EVENT_KINDS, UNDO, NOTHING)))
            for one in mappings
        ):
            raise ValueError(f"write NAME=KIND, where KIND is {', '.join(EVENT_KINDS)}, undo or -")
        return mappings


class EventOptions(KindOptions, PairOptions):
    """Options for a file of events."""

    loose_values: bool = Field(
        default=False, description="Take a value that is no number as none, and not as a bad row."
    )
