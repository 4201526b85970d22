"""The plan for a file of events or orders."""

import re

from app.core.interactions.rows import EVENT_KINDS
from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.detect import looks
from app.files.detect.candidates import ask_for, candidates, find_spares
from app.files.detect.columns import add_conditions, assign_by_name
from app.files.detect.contents import check_contents, judge
from app.files.detect.draft import Draft, Question, parse_columns
from app.files.detect.guests import find_guests, mail_columns
from app.files.detect.lists import find_rows
from app.files.detect.positions import events_by_position
from app.files.detect.times import find_time, settle_time
from app.files.detect.titles import check_titles
from app.files.detect.unread import unread_columns, unread_note
from app.files.formats.rows import Table
from app.files.options import NOTHING, UNDO, EventOptions
from app.files.plan import Plan
from app.files.values.amounts import decimal_mark
from app.files.values.words import event_name

_NAMED: list[Role] = [
    "user",
    "item",
    "kind",
    "timestamp",
    "title",
    "value",
    "order",
    "guest",
    "by_name",
]
_OF_ORDERS: list[Role] = ["status", "cancelled", "quantity", "by_sku"]
_ITEMS_NAME = re.compile(r"(track|song|item|product|episode|video|game)(name|title)$|description")
_STATUSES = {"status", "orderstatus", "financialstatus", "paymentstatus"}
_CANCELLED = re.compile(r"(is)?(cancell?ed|refunded)(at)?")


def plan_events(table: Table, options: EventOptions, notes: list[str]) -> Plan[EventOptions]:
    grid, given = find_rows(
        table, "events", parse_columns(options.columns, _NAMED + _OF_ORDERS), notes
    )
    draft = Draft("events", grid, options, given, notes)
    assign_by_name(draft, _NAMED)
    if not (options.user and options.kind):  # A list of what one person owns is like a catalog.
        check_contents(draft, "user", "events", "orders", "ratings")
    if not (grid.layout.header or given):
        events_by_position(draft)
    addresses = [k for k in mail_columns(draft) if looks.are_emails(draft.sample(k))]
    if draft.goes_by_names and draft.is_open("user") and not options.user and len(addresses) == 1:
        draft.take("user", *addresses)
    find_time(draft)
    _find_item(draft)
    _ask_for_the_rest(draft)
    settle_time(draft)
    add_conditions(draft)
    draft.refuse_if_unsure()

    check_titles(draft)
    _find_roles_of_orders(draft)
    _add_kinds(draft)
    _settle_value(draft)
    guest_ids = find_guests(draft)
    find_spares(draft)
    unread = unread_columns(draft)
    return draft.plan(
        _NAMED,
        guest_ids=guest_ids,
        has_other_rows=bool(grid.layout.lists or (draft.source and draft.source.has_other_rows)),
        unread=tuple(map(grid.layout.name, unread)),
        unread_note=unread_note(draft, unread),
    )


def _find_item(draft: Draft[EventOptions]) -> None:
    # A plain `name` may be the order's or the customer's.
    is_titled = draft.name_of("title") not in ("", "name")
    if "item" in draft.fields:
        if is_titled and not (draft.source or "item" in draft.given):
            _check_item_against_titles(draft)
        return
    names = [k for k in draft.free if _ITEMS_NAME.search(draft.layout.names[k])]
    if candidates(draft, "item") or not (is_titled or names):
        ask_for(draft, "item", "no item column was found")
    elif is_titled:
        draft.fields["item"] = draft.fields["title"]
    else:  # Failing any id a name is offered, and a song's with its artist.
        artists = [k for k in draft.free if "artist" in draft.layout.names[k]]
        written = "+".join(map(draft.layout.written, [names[0], *artists[:1]]))
        reason = (
            f"no item column was found, but items can be known by {draft.grid.shown(names[:1])}"
        )
        draft.questions.append(Question(reason, {"item": written}))


def _check_item_against_titles(draft: Draft[EventOptions]) -> None:
    """Ask which column is the item, if the chosen one seems to name something else.

    A column called `product` may hold categories. Then it does not determine the titles, and some
    other column does.
    """
    items, titles = draft.sample(draft.fields["item"]), draft.sample(draft.fields["title"])
    are_words = looks.mostly(lambda cell: not any(map(str.isdigit, cell)), items)
    if not are_words or draft.name_of("item").endswith(("id", "sku", "handle")):
        return
    name_other_things = all(
        " " in item and {*item.lower().split()}.isdisjoint(title.lower().split())
        for item, title in zip(items, titles, strict=True)
    )
    if looks.determines(items, titles) and not name_other_things:
        return
    if keys := [k for k in candidates(draft, "item") if looks.determines(draft.sample(k), titles)]:
        item = draft.column("item")
        reason = (
            f"{draft.grid.shown([item])} does not go with the titles, so the item is likelier "
            f"{draft.grid.shown(keys)}"
        )
        insisting = f"{draft.option(item=item)} to insist"
        draft.questions.append(Question(reason, {"item": keys[0]}, other_way=insisting))


def _ask_for_the_rest(draft: Draft[EventOptions]) -> None:
    options = draft.options
    if not options.user and "user" not in draft.fields:
        ask_for(draft, "user", "no user column was found", "for one person's events, --user ID")
    for_all: dict[Role, str | None] = {"user": options.user, "kind": options.kind}
    for role, value in for_all.items():
        if value and role in draft.fields:
            reason = f"{draft.grid.shown([draft.column(role)])} gives each row's {role} already"
            draft.questions.append(
                Question(reason, {role: NOTHING}, other_way=f"leave out --{role}")
            )
    if options.kind or "kind" in draft.fields:
        return
    if draft.source and draft.source.kind:
        draft.decide(kind=draft.source.kind)
    elif judge(draft.grid).contents == "ratings":
        raise InvalidInputError(
            "this file holds ratings, not events: import it as ratings, with `sfr import ratings`. "
            "To read each row as an event all the same, pass --kind use"
        )
    else:
        other_way = f"another of {', '.join(EVENT_KINDS)}; or {draft.option(kind='NAME')}"
        reason = "no column says what kind of event a row is"
        draft.questions.append(Question(reason, flag="--kind use", other_way=other_way))


def _find_roles_of_orders(draft: Draft[EventOptions]) -> None:
    """Find what undoes an order or a line, and how else a line names its product."""
    names, decided = draft.layout.names, draft.columns_in(draft.options.only)
    free = [column for column in draft.free if column not in decided]
    quantities = [k for k, name in enumerate(names) if name in ("quantity", "qty")]
    found: dict[Role, list[int]] = {
        "status": [k for k in free if names[k] in _STATUSES],
        "cancelled": [k for k in free if _CANCELLED.fullmatch(names[k])],
        # Where rows have kinds, a negative quantity may be a removal from the cart.
        "quantity": [] if "kind" in draft.fields else [k for k in quantities if k not in decided],
        "by_sku": [k for k in draft.fields["item"].columns if names[k].endswith("sku")][:1],
    }
    is_titled = _ITEMS_NAME.search(draft.name_of("title")) and "order" in draft.fields
    if is_titled and not draft.source and draft.fields["title"] != draft.fields["item"]:
        found["by_name"] = [draft.column("title")]
    for role, columns in found.items():
        if draft.is_open(role):
            draft.take(role, *columns)


def _add_kinds(draft: Draft[EventOptions]) -> None:
    """Add the source's names of events. The caller's win, but a refund stays one if passed over."""
    if not draft.source or "kind" not in draft.fields:
        return
    by_name = {event_name(one.rpartition("=")[0]): one for one in draft.options.map}
    for mapping in draft.source.map:
        name, _, kind = mapping.rpartition("=")
        given = by_name.setdefault(event_name(name), mapping)
        if kind == UNDO and given.endswith(f"={NOTHING}"):
            by_name[event_name(name)] = mapping
    draft.decide(map=[*by_name.values()])


def _settle_value(draft: Draft[EventOptions]) -> None:
    if "value" not in draft.fields:
        return
    column = draft.column("value")
    if "value" not in draft.given:  # A column that was found by its name may hold anything.
        draft.decide(loose_values=True)
    if draft.options.decimal_mark is None and any("," in cell for cell in draft.sample(column)):
        draft.decide(decimal_mark=decimal_mark({*draft.whole(column)}))
