"""Users who are known by their e-mail address, such as a shop's guests with an id of 0 or none."""

from dataclasses import dataclass

from app.errors import InvalidInputError
from app.files.meaning import looks
from app.files.meaning.layout import Layout

_NO_ACCOUNT = ("", "0", "0.0")


@dataclass(frozen=True)
class Guests:
    email: int
    ids: tuple[str, ...]
    """The user ids that stand for a guest."""

    def user(self, user_id: str, email: str) -> str:
        if user_id.strip() not in self.ids:
            return user_id
        if not email.strip():
            raise InvalidInputError("this guest has neither a user id nor an e-mail address")
        return email.lower()


class Addresses:
    """E-mail addresses as ids, which match in any case.

    An address keeps its spelling if the file has just one, unless it is from an order's or an
    event's column of addresses: those must match from file to file.
    """

    def __init__(self, layout: Layout) -> None:
        user = layout.name(layout.column("user")).lower() if "user" in layout.fields else ""
        self._keeps_case = not (layout.kind == "events" and "mail" in user)
        self._spellings: dict[str, str] = {}

    def key(self, user_id: str) -> str:
        if "@" not in user_id or not looks.are_emails([user_id]):
            return user_id
        key = user_id.lower()
        if self._keeps_case and self._spellings.setdefault(key, user_id) != user_id:
            self._spellings[key] = key
        return key

    def respelled(self, codes: dict[str, int]) -> dict[str, int]:
        if not self._spellings:
            return codes
        return {self._spellings.get(key, key): code for key, code in codes.items()}


def find_guests(layout: Layout, notes: list[str]) -> Guests | None:
    """Find the ids that stand for guests: none, and 0 unless it is plainly one person's."""
    email = next((k for k in layout.mail_columns if not looks.are_numbers(layout.sample(k))), None)
    if email is None or "user" not in layout.fields or "user" in layout.given:
        return None
    user, addresses = layout.column("user"), {one: set[str]() for one in _NO_ACCOUNT}
    for number, cells in layout.table.rows():
        if number > layout.data_after and len(cells) > max(user, email):
            seen = addresses.get(cells[user].strip())
            if seen is not None and "@" in cells[email] and len(seen) < 2:
                seen.add(cells[email].strip().lower())
    ids = tuple(
        one for one, seen in addresses.items() if len(seen) > bool(one and not layout.source)
    )
    if not ids:
        return None
    notes.append(f"guests, who have no user id, are known by their {layout.name(email)}")
    return Guests(email, ids)
