"""The plan for a file with one rating in each row."""

import re
import shlex
from itertools import islice

from app.errors import InvalidInputError
from app.files.column_names import ALL_NAMES, Role
from app.files.detect import looks
from app.files.detect.candidates import ask_for, candidates, find_spares
from app.files.detect.columns import add_conditions, assign_by_name
from app.files.detect.contents import check_contents
from app.files.detect.draft import Draft, Question, parse_columns
from app.files.detect.guests import find_guests
from app.files.detect.lists import find_rows
from app.files.detect.positions import ratings_by_position
from app.files.detect.sources import recognise
from app.files.detect.times import find_time, settle_time
from app.files.detect.titles import check_titles
from app.files.detect.unread import unread_columns
from app.files.formats.rows import Table
from app.files.options import NOTHING, RatingOptions
from app.files.plan import Plan
from app.text import quoted

_NAMED: list[Role] = ["user", "item", "rating", "timestamp", "title"]
_OF_PEOPLE = re.compile("user|reviewer|custom|member|email|nick|buyer")
_VAGUE_VALUES = ("value", "eventvalue")
_A_RATING = re.compile(r"rat(e|ed|ing)|star|review|score")
_NO_RATING = re.compile(r"click|view|watch|read|like|purchase|buy|cart|share|play|favou?rite")
_MAX_KINDS = 20


def plan_ratings(table: Table, options: RatingOptions, notes: list[str]) -> Plan[RatingOptions]:
    given = parse_columns(options.columns, [*_NAMED, "year", "guest"])
    grid, given = find_rows(table, "ratings", given, notes)
    draft = Draft("ratings", grid, options, given, notes)
    assign_by_name(draft, _NAMED)
    if draft.name_of("rating") in _VAGUE_VALUES:  # Some of a log's events may be ratings.
        check_contents(draft, "rating", "ratings", "events")
    elif "rating" not in draft.fields or recognise("items", grid.layout.header):
        check_contents(draft, "rating", "ratings")
    has_names = grid.layout.header and (draft.fields or candidates(draft, "item"))
    if not (has_names or given):
        ratings_by_position(draft)
    if (year := draft.fields.pop("year", None)) and "title" in draft.fields:
        draft.take("title", draft.column("title"), year.columns[0])
    _find_item(draft)
    _ask_for_the_rest(draft)
    if "timestamp" in draft.fields:
        find_time(draft)
    elif draft.goes_by_names and draft.is_open("timestamp"):
        for column in candidates(draft, "timestamp")[:1]:
            notes.append(f"no time is read; for one, pass {draft.option(timestamp=column)}")
    settle_time(draft)
    add_conditions(draft)
    _only_ratings_among_events(draft)
    draft.refuse_if_unsure()

    if source := draft.source:
        draft.add("missing", source.missing)
        notes += [source.note] if source.note and "item" not in given else []
    check_titles(draft)
    guest_ids = find_guests(draft)
    find_spares(draft)
    if "rating" not in given:
        draft.spares["rating"] = _advice_if_none_is_rated(draft)
    unread = tuple(map(grid.layout.name, unread_columns(draft)))
    return draft.plan(_NAMED, guest_ids=guest_ids, unread=unread)


def _find_item(draft: Draft[RatingOptions]) -> None:
    """Choose the item's column if no name has settled it.

    In one person's own export that is a plain `id`. The last resort is the title.
    """
    source, names = draft.source, draft.layout.names
    if source and source.no_item_id and "item" not in draft.given:
        option = draft.option(item=source.tries["title"][0])
        raise InvalidInputError(f"this is a {source.name}: {source.no_item_id} with {option}")
    if "item" in draft.fields:
        return
    found = candidates(draft, "item")
    if draft.options.user and "id" in names and names.index("id") in found:
        draft.take("item", names.index("id"))
    elif "title" in draft.fields and not found:
        draft.take("item", draft.column("title"))
    elif "title" in draft.fields:
        by_title = f"{draft.option(item=draft.column('title'))} to know items by their titles"
        ask_for(draft, "item", "no column has a usual name for the item", by_title)
    elif "rating" not in draft.fields and all(
        looks.are_numbers(draft.sample(k)) or draft.is_empty(k) for k in draft.free[:30]
    ):
        raise InvalidInputError(
            f"no item column was found; pass --wide if each of {draft.grid.shown(draft.free, 4)} "
            f"is an item, or else {draft.option(item='NAME', rating='NAME')}"
        )
    else:
        ask_for(draft, "item", "no item column was found")


def _ask_for_the_rest(draft: Draft[RatingOptions]) -> None:
    if "rating" not in draft.fields:
        as_events = "for clicks or purchases, see `sfr import events`, or `sfr evaluate --events`"
        other_way = "" if candidates(draft, "rating") else as_events
        ask_for(draft, "rating", "no rating column was found", other_way)
    if draft.options.user and "user" in draft.fields:
        reason = f"{draft.grid.shown([draft.column('user')])} names the users, and so does `user`"
        draft.questions.append(Question(reason, {"user": NOTHING}, other_way="leave out --user"))
    if draft.options.user or "user" in draft.fields:
        return
    others = candidates(draft, "user")
    # In a person's own list, an author is a book's.
    is_a_tracker = draft.source and draft.source.scale
    if not is_a_tracker and any(_OF_PEOPLE.search(draft.layout.names[k]) for k in others):
        ask_for(draft, "user", "no user column was found", "for one person's ratings, --user ID")
        return
    by_column = draft.option(user=others[0] if others else "NAME")
    if others:
        by_column += f", choosing from {draft.grid.shown(others)}"
    reason = "no user column was found, so these may be one person's ratings"
    draft.questions.append(Question(reason, flag="--user ID", other_way=by_column))


def _only_ratings_among_events(draft: Draft[RatingOptions]) -> None:
    """In a log of events keep only the ratings: a `watch`'s percentage must not pass for stars."""
    named = (k for k in draft.free if draft.layout.names[k] in ALL_NAMES["kind"] - {"type"})
    column = next(named, None)
    if column is None or draft.name_of("rating") not in _VAGUE_VALUES:
        return
    if column in draft.columns_in(draft.options.only):
        return
    kinds = [*islice(dict.fromkeys(map(str.lower, draft.whole(column))), _MAX_KINDS)]
    rated = [kind for kind in kinds if _A_RATING.search(kind) and "start" not in kind]
    if len(kinds) < 2 and (rated or not _NO_RATING.search("".join(kinds))):
        return
    likeliest = (rated or kinds)[0]
    condition = f"{draft.layout.written(column)}={likeliest if likeliest.isprintable() else 'KIND'}"
    if len(rated) == 1:
        draft.add("only", [condition])
        return
    reason = (
        f"the rows are events of the kinds {', '.join(map(quoted, kinds))}, whose values may not "
        "be ratings; if one kind's are"
    )
    flag = f"--only {shlex.quote(condition)}"
    draft.questions.append(Question(reason, flag=flag, other_way="see `sfr import events`"))


def _advice_if_none_is_rated(draft: Draft[RatingOptions]) -> str:
    column, others = draft.column("rating"), candidates(draft, "rating")
    insisting = f"{draft.option(rating=column)} to insist"
    if not others:
        return f"pass {insisting}"
    return (
        f"for {draft.grid.shown(others[:1])} pass {draft.option(rating=others[0])}; or {insisting}"
    )
