"""Reading a file of events."""

import math
import re
import shlex
from collections.abc import Iterator

from app.core.interactions.rows import CODES, EVENT_KINDS
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.files.column_names import Role, plain
from app.files.export import EVENT_COLUMNS
from app.files.formats.rows import Advance, Table
from app.files.meaning import looks
from app.files.meaning.columns import ask_for, assign_columns, candidates
from app.files.meaning.layout import Layout, in_usual_order, parse_columns
from app.files.meaning.lists import find_rows
from app.files.meaning.orders import OrderLines, Refunds, status_rules
from app.files.meaning.pairs import Batch, PairFile
from app.files.meaning.selection import Selector, placeholder_rules, row_rules
from app.files.meaning.time_column import with_time
from app.files.meaning.unread import unread_note
from app.files.meaning.walk import data_chunks
from app.files.options import EventOptions
from app.text import quoted

_ROLES: list[Role] = ["user", "item", "kind", "timestamp", "title", "value", "order"]
_ITEMS_NAME = re.compile(r"(track|song|item|product|episode|video|game)(name|title)$|description")
_MAX_UNKNOWN = 5
_USUAL_NAMES = {
    "view": "views viewed click clicks clicked pageview pv viewitem detail detailview productview "
    "productviewed productclicked",
    "like": "liked favorite favourite fav save saved star bookmark wishlist addtowishlist cart "
    "carts addtocart addedtocart productadded productaddedtowishlist wishlistproductaddedtocart",
    "use": "used purchase purchased buy bought order transaction read watch watched play played "
    "listen checkin ordercompleted",
    "dismiss": "dismissed dislike disliked hide notinterested",
}


class EventFile(PairFile):
    def __init__(self, table: Table, options: EventOptions, notes: list[str]) -> None:
        layout = _event_layout(table, options, notes)
        source, asked = layout.source, row_rules(layout, options.only)
        rules: list[Selector] = [*asked, *status_rules(layout, {x.field.columns[0] for x in asked})]
        rules += Refunds.find(layout)
        if not layout.is_export(EVENT_COLUMNS):
            has_other_rows = bool(layout.table.lists or (source and source.has_other_rows))
            rules += placeholder_rules(layout, blank_too=has_other_rows)
        super().__init__(layout, options, rules, notes)
        usual: dict[str, str] = {
            name: kind for kind in EVENT_KINDS for name in (kind, *_USUAL_NAMES[kind].split())
        }
        given = {_name(one.rpartition("=")[0]): one.rpartition("=")[2] for one in options.map}
        own = source.kinds.items() if source else ()
        self._kinds = (
            usual | {_name(x): kind for kind, names in own for x in names.split(",")} | given
        )
        if kind := options.kind or (source and source.kind):
            self._kinds[""] = kind
        self._met: dict[str, str] = {}
        self._unknown: dict[str, None] = {}

    def batches(self, scale: Scale | None, advance: Advance) -> Iterator[Batch]:
        chunks = data_chunks(self._layout, self.report, advance)
        if "order" in self._fields:
            chunks = OrderLines(self._layout, self._ruled).filled(chunks)
        yield from self._batches(chunks, self._converter("kind", self._read, EVENT_COLUMNS))
        options = " ".join(f"--map {shlex.quote(f'{name}=KIND')}" for name in self._unknown)
        kinds = f"{', '.join(EVENT_KINDS)}, or - to pass over those rows"
        self._conclude(
            options and f"some kinds are not known; pass {options}, where KIND is {kinds}"
        )
        if renamed := [f"{quoted(name)} as {kind}" for name, kind in self._met.items()]:
            self.report.notes.append(f"read {', '.join(renamed)}; see --map")
        self.report.unread = [*map(self._layout.name, self._unread)]
        self.report.notes += unread_note(self._layout, self._unread)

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
    layout = find_rows(table, "events", parse_columns(options.columns, _ROLES), notes)
    by_name = not options.columns or "=" in options.columns
    layout = assign_columns(layout, "events", _ROLES, notes, by_name=by_name)
    needed: list[Role] = ["item"] if options.user else ["user", "item"]
    if layout.header is None and not layout.given:
        layout = _by_position(layout, needed + _ROLES[2:3] * (not options.kind), notes)
    if by_name:
        layout = with_time(layout if options.user else _with_addresses(layout), notes)
    # A plain `name` may be the order's or the customer's.
    is_titled = "title" in layout.fields and plain(layout.name(layout.column("title"))) != "name"
    if "item" not in layout.fields and is_titled and not candidates(layout, "item"):
        layout = layout.having("item", layout.fields["title"])
    if "item" not in layout.fields:
        raise _ask_for_an_item(layout)
    if "user" in needed and "user" not in layout.fields:
        raise ask_for(
            layout, "user", "no user column was found", "; or for one person's events, --user ID"
        )
    for_all: dict[Role, str | None] = {"user": options.user, "kind": options.kind}
    for role, option in for_all.items():
        if option and role in layout.fields:
            raise InvalidInputError(
                f"{layout.shown([layout.column(role)])} gives each row's {role}; leave out "
                f"--{role}, or to overrule it pass {layout.option(**{role: '-'})}"
            )
    if not (options.kind or (layout.source and layout.source.kind)) and "kind" not in layout.fields:
        raise InvalidInputError(
            f"no column says what kind of event a row is; pass --kind with one of "
            f"{', '.join(EVENT_KINDS)} for all rows, or else {layout.option(kind='NAME')}"
        )
    return layout


def _with_addresses(layout: Layout) -> Layout:
    """Without a user id, the users are known by the one column of e-mail addresses."""
    mails = [k for k in layout.mail_columns if looks.are_emails(layout.sample(k))]
    is_open = "user" not in layout.fields and "user" not in layout.given
    return layout.having("user", mails[0]) if is_open and len(mails) == 1 else layout


def _ask_for_an_item(layout: Layout) -> InvalidInputError:
    """Failing any id, a name is offered; a song's with its artist."""
    reason = "no item column was found"
    names = [k for k in layout.free if _ITEMS_NAME.search(plain(layout.name(k)))]
    if candidates(layout, "item") or not names:
        return ask_for(layout, "item", reason)
    artists = [k for k in layout.free if "artist" in plain(layout.name(k))]
    written = "+".join(map(layout.written, [names[0], *artists[:1]]))
    return InvalidInputError(
        f"{reason}; to know items by {layout.shown(names[:1])}, pass {layout.option(item=written)}"
    )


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
    return in_usual_order(layout, order, notes)
