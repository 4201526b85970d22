"""Reading a file of events."""

import math
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from app.core.events import CODES, KINDS
from app.errors import InvalidInputError
from app.files.column_names import Role, plain
from app.files.export import EVENT_COLUMNS
from app.files.formats.detect import open_table
from app.files.formats.rows import Advance, Table
from app.files.meaning import looks
from app.files.meaning.columns import ask_for, assign_columns
from app.files.meaning.header import find_header
from app.files.meaning.layout import Field, Layout, parse_columns
from app.files.meaning.pairs import Batch, PairFile
from app.files.meaning.selection import row_rules
from app.files.meaning.walk import data_chunks
from app.files.options import EventOptions
from app.text import quoted

_ROLES: list[Role] = ["user", "item", "kind", "timestamp", "title", "value"]
_MAX_UNKNOWN = 5
_USUAL_NAMES = {
    "view": "viewed click clicked pageview pv viewitem detail detailview productview",
    "like": "liked favorite favourite fav save saved star bookmark wishlist addtowishlist cart "
    "addtocart addedtocart",
    "use": "used purchase purchased buy bought order transaction read watch watched play played "
    "listen checkin",
    "dismiss": "dismissed dislike disliked hide notinterested",
}


@contextmanager
def open_events(path: Path, options: EventOptions, max_bytes: int) -> Iterator["EventFile"]:
    notes: list[str] = []
    with open_table(path, "events", options, max_bytes, notes) as table:
        yield EventFile(table, options, notes)


class EventFile(PairFile):
    def __init__(self, table: Table, options: EventOptions, notes: list[str]) -> None:
        layout = _event_layout(table, options, notes)
        super().__init__(layout, options, row_rules(layout, options.only), notes)
        usual = {name: kind for kind in KINDS for name in (kind, *_USUAL_NAMES[kind].split())}
        given = {_name(one.rpartition("=")[0]): one.rpartition("=")[2] for one in options.map}
        self._kinds = {**usual, **(layout.source.kinds if layout.source else {}), **given}
        if options.kind:
            self._kinds[""] = options.kind
        self._met: dict[str, str] = {}
        self._unknown: dict[str, None] = {}

    def batches(self, advance: Advance) -> Iterator[Batch]:
        """The good events. Raises at the end if the file as a whole cannot be used."""
        chunks = data_chunks(self._layout, self.report, advance)
        yield from self._batches(chunks, self._converter("kind", self._read, EVENT_COLUMNS))
        options = " ".join(f"--map {shlex.quote(f'{name}=KIND')}" for name in self._unknown)
        kinds = f"{', '.join(KINDS)}, or - to pass over those rows"
        self._conclude(
            options and f"some kinds are not known; pass {options}, where KIND is {kinds}"
        )
        if renamed := [f"{quoted(name)} as {kind}" for name, kind in self._met.items()]:
            self.report.notes.append(f"read {', '.join(renamed)}; see --map")

    def _read(self, cell: str) -> float:
        """NaN for a kind that is passed over."""
        name, kind = cell.strip(), self._kinds.get(_name(cell))
        if kind is None:
            if len(self._unknown) < _MAX_UNKNOWN and name.isprintable() and len(name) < 40:
                self._unknown[name] = None
            raise InvalidInputError(f"{quoted(name)} is no known kind of event")
        if name.lower() not in ("", kind) and kind != "-" and len(self._met) < 20:
            self._met[name] = kind
        return next((code for known, code in CODES.items() if known == kind), math.nan)


def _name(written: str) -> str:
    """`Add-To-Cart` is `add_to_cart`; but -1 is not 1."""
    return plain(written) if any(map(str.isalpha, written)) else written.strip()


def _event_layout(table: Table, options: EventOptions, notes: list[str]) -> Layout:
    layout = find_header(table, parse_columns(options.columns, _ROLES), notes)
    by_name = not options.columns or "=" in options.columns
    layout = assign_columns(layout, "events", _ROLES, notes, by_name=by_name)
    needed: list[Role] = ["item"] if options.user else ["user", "item"]
    if layout.header is None and not layout.given:
        layout = _by_position(layout, needed + _ROLES[2:3] * (not options.kind), notes)
    for role in needed:
        if role not in layout.fields:
            raise ask_for(layout, role, f"no {role} column was found")
    for_all: dict[Role, str | None] = {"user": options.user, "kind": options.kind}
    for role, option in for_all.items():
        if option and role in layout.fields:
            raise InvalidInputError(
                f"{layout.shown([layout.column(role)])} gives each row's {role}; leave out "
                f"--{role}, or to overrule it pass {layout.option(**{role: '-'})}"
            )
    if not options.kind and "kind" not in layout.fields:
        raise InvalidInputError(
            f"no column says what kind of event a row is; pass --kind with one of "
            f"{', '.join(KINDS)} for all rows, or else {layout.option(kind='NAME')}"
        )
    return layout


def _by_position(layout: Layout, needed: list[Role], notes: list[str]) -> Layout:
    order: list[Role] = [*needed, "timestamp"][: layout.width]
    is_timed = layout.width == len(needed) + 1 and looks.mostly(
        looks.may_be_a_time, layout.sample(-1)
    )
    if not (is_timed or layout.width == len(needed)):
        raise InvalidInputError(
            f"the file has no usual header. It has {layout.shown(range(layout.width))}: say which "
            "is which, as in --columns user,item,kind,timestamp; without a kind, pass --kind"
        )
    notes.append(f"no header, so the columns are taken as {', '.join(order)}; see --columns")
    return replace(layout, fields={role: Field((k,)) for k, role in enumerate(order)})
