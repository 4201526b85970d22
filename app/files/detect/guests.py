"""Finding a shop's guests, who have a user id of 0 or none, and are known by their address."""

from typing import Any

from app.files.detect import looks
from app.files.detect.draft import Draft

_ZEROS = ("0", "0.0")


def mail_columns(draft: Draft[Any]) -> list[int]:
    """The free columns that are named for an e-mail address, and hold no flags."""
    named = (column for column in draft.free if "mail" in draft.layout.names[column])
    return [column for column in named if not looks.are_numbers(draft.sample(column))]


def find_guests(draft: Draft[Any]) -> tuple[str, ...]:
    """Find the column of guests' e-mail addresses, and return the user ids that mean "a guest".

    The id 0 means that if it comes with several addresses. In a known source, one is enough.
    """
    if "guest" in draft.fields:
        columns = [draft.column("guest")]
    else:
        columns = mail_columns(draft) if {"user", "guest"}.isdisjoint(draft.given) else []
    if not columns or "user" not in draft.fields:
        return ()
    addresses = {one: set[str]() for one in ("", *_ZEROS)}
    for chunk in draft.grid.chunks():
        users = chunk.column(draft.column("user"))
        for user, address in zip(users, chunk.column(columns[0]), strict=True):
            seen = addresses.get("" if user in draft.cells.blanks else user)
            if seen is not None and "@" in address and len(seen) < 2:
                seen.add(address.lower())
    zeros = tuple(one for one in _ZEROS if len(addresses[one]) > (0 if draft.source else 1))
    if zeros or addresses[""]:
        draft.take("guest", columns[0])
        name = draft.layout.name(columns[0])
        draft.notes.append(f"guests, who have no user id, are known by their {name!r}")
    return zeros
