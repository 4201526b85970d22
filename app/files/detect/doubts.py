"""Notes on a catalog's unread columns that seem to say what is for sale, or what is a variant."""

import re
import shlex

from app.files.column_names import Role
from app.files.detect import looks
from app.files.detect.draft import Draft
from app.files.detect.visibility import holds_flags, holds_moments, holds_statuses
from app.files.options import NOTHING, ItemOptions
from app.files.values.words import hides, read_flag

_OF_HIDING = re.compile(
    r"hid(e|den)|draft|archiv|delet|discontinu|disabl|inactiv|unpubl|unlist|retired|removed|private"
)
_OF_SHOWING = re.compile(
    r"publi|activ|visib|enabl|online|live$|status|state$|forsale|sell?able|saleable|listed"
    r"|approved|^(is)?available$"
)
_OF_SOMETHING_ELSE = re.compile(r"attribut|tax|stock|review|comment|ping|ship|meta")
_OF_A_PARENT = re.compile(
    r"parent|master|group(id|code|sku)|family|(base|main)(id|sku|product)|^product(id|code)$|style(id|code)"
)
_OF_OTHER_LINKS = re.compile(r"upsell|crosssell|related|similar|categor|grouped|accessor|replace")
_MAX_DOUBTS = 3
"""Each reads the whole file once more."""


def doubt_visibility(draft: Draft[ItemOptions], unread: list[int]) -> None:
    """Say how many rows a column would hide, if it were read."""
    if draft.given.get("hidden") == NOTHING or "hidden" in draft.fields:
        return
    likely = [column for column in unread if _may_say_what_is_shown(draft, column)]
    for column in likely[:_MAX_DOUBTS]:
        yes_shows = not _OF_HIDING.search(draft.layout.names[column])
        cells = [*draft.whole(column)]
        if holds_moments(draft, column):
            hidden = sum(bool(cell) != yes_shows for cell in cells) if any(cells) else 0
        else:
            hidden = sum(bool(hides(cell, yes_shows=yes_shows)) for cell in cells)
        unknown = sorted({x for x in cells[:1000] if x and hides(x, yes_shows=True) is None})
        role: Role = "published" if yes_shows else "unpublished"
        option = draft.option(**_with_column(draft, role, column))
        said = f"{draft.grid.shown([column])} is not read, but may say what is for sale"
        if hidden:
            draft.notes.append(f"{said}: {option} would hide {hidden:,} of {len(cells):,} rows")
        elif 1 < len({*cells}) <= 10 and unknown and not holds_moments(draft, column):
            value = unknown[-1] if unknown[-1].isprintable() else "VALUE"
            mapping = shlex.quote(f"{value}=hidden")
            rows = cells.count(unknown[-1])
            draft.notes.append(f"{said}: {option} --map {mapping} would hide {rows:,} row(s)")


def doubt_parents(draft: Draft[ItemOptions], unread: list[int]) -> None:
    """Say how many rows a column would make variants, if it were read."""
    if not draft.is_open("variant_of") or {"variant", "children"} & draft.fields.keys():
        return
    likely = [column for column in unread if _may_name_parents(draft, column)]
    for column in likely[:_MAX_DOUBTS]:
        pairs = ((row[draft.column("item")], row[column]) for _, row in draft.grid.rows())
        nothing = {*draft.cells.blanks, "0"}
        variants = sum(parent not in nothing and parent != item for item, parent in pairs)
        if variants:
            draft.notes.append(
                f"{draft.grid.shown([column])} is not read, but may name a row's product: "
                f"{draft.option(variant_of=column)} would make {variants:,} row(s) variants"
            )


def _with_column(draft: Draft[ItemOptions], role: Role, column: int) -> dict[str, int | str]:
    """The roles of visibility as they are, with one more column."""
    roles: tuple[Role, ...] = ("published", "unpublished")
    columns = {one: [*draft.fields[one].columns] for one in roles if one in draft.fields}
    columns.setdefault(role, []).append(column)
    return {one: "+".join(map(draft.layout.written, found)) for one, found in columns.items()}


def _may_say_what_is_shown(draft: Draft[ItemOptions], column: int) -> bool:
    name, cells = draft.layout.names[column], draft.sample(column)
    if _OF_SOMETHING_ELSE.search(name):
        return False
    if holds_statuses(draft, column):
        return True
    if holds_moments(draft, column):  # Without "at", it is a date of publication, as a book has.
        return bool(_OF_HIDING.search(name)) or name == "publishedat"
    if _OF_HIDING.search(name):
        return looks.mostly(lambda cell: read_flag(cell) is not None, cells)
    is_a_status = name in ("status", "productstatus") and len({*cells}) <= 10
    return is_a_status or bool(_OF_SHOWING.search(name) and holds_flags(draft, column))


def _may_name_parents(draft: Draft[ItemOptions], column: int) -> bool:
    """Whether a column may hold the product that each row is a variant of.

    With a fitting name, it is enough that rows share its values. With any other name, it must hold
    the ids of other rows.
    """
    name, ids = draft.layout.names[column], draft.sample(draft.fields["item"])
    named = [x for x, own in zip(draft.sample(column), ids, strict=True) if x not in ("", "0", own)]
    known = {*ids}
    holds_ids = looks.mostly(
        lambda cell: cell.removeprefix("id:").removesuffix(".0") in known, named
    )
    if _OF_OTHER_LINKS.search(name):
        return False
    if _OF_A_PARENT.search(name):
        return holds_ids or len({*named}) < len(named) or len(named) < len(ids)
    # Small numbers, such as a stock, are some row's id by chance.
    return holds_ids and not looks.mostly(re.compile(r"\d{1,3}(\.0)?").fullmatch, named, 0.5)
