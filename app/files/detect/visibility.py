"""Finding the columns that say which items of a catalog are unpublished."""

from app.files.column_names import Role
from app.files.detect import looks
from app.files.detect.draft import Draft
from app.files.options import ItemOptions
from app.files.values.words import HIDES, hides, word

_YES_SHOWS = {
    *("published", "ispublished", "publishedononlinestore", "visible", "isvisible"),
    *("active", "isactive", "enabled", "isenabled", "productonline"),
}
_YES_HIDES = {"draft", "isdraft", "archived", "isarchived", "ishidden", "unpublished"}
_STATUSES = {
    *("status", "poststatus", "productstatus"),
    *("visibility", "visibilityincatalog", "catalogvisibility"),
}


def find_visibility(draft: Draft[ItemOptions]) -> None:
    """Find the columns that say whether an item is hidden.

    A column's values must fit as well as its name, since `published` may be a year, and `status` a
    stock.
    """
    names = draft.layout.names
    if "hidden" in draft.fields and draft.name_of("hidden") in _YES_SHOWS | _STATUSES:
        draft.take("published", *draft.fields.pop("hidden").columns)  # It says what is hidden.
    elif draft.is_open("hidden") and draft.is_open("published") and draft.is_open("unpublished"):
        if draft.source and "published" in draft.source.tries:
            found = draft.layout.find(draft.source.tries["published"][0])
            draft.take("published", *(found.columns if found else ()))
        else:
            draft.take("published", *(k for k in draft.free if _says_what_is_shown(draft, k)))
        draft.take(
            "unpublished",
            *(k for k in draft.free if names[k] in _YES_HIDES and holds_flags(draft, k)),
        )
    roles: tuple[Role, ...] = ("published", "unpublished")
    for column in (k for role in roles if role in draft.fields for k in draft.fields[role].columns):
        if holds_moments(draft, column):
            draft.forms[column] = "moments"


def holds_flags(draft: Draft[ItemOptions], column: int) -> bool:
    return looks.mostly(lambda cell: hides(cell, yes_shows=True) is not None, draft.sample(column))


def holds_statuses(draft: Draft[ItemOptions], column: int) -> bool:
    known = {*HIDES, *(word(one.rpartition("=")[0]) for one in draft.options.map)}
    return looks.mostly(lambda cell: word(cell) in known, draft.sample(column))


def holds_moments(draft: Draft[ItemOptions], column: int) -> bool:
    cells = draft.sample(column)
    return looks.are_dates(cells) or (not any(cells) and draft.layout.names[column].endswith("at"))


def _says_what_is_shown(draft: Draft[ItemOptions], column: int) -> bool:
    name = draft.layout.names[column]
    if name in _STATUSES:
        return holds_statuses(draft, column)
    return name in _YES_SHOWS and holds_flags(draft, column)
