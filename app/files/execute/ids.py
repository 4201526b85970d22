"""Giving a file's user and item ids their codes, in order of first appearance."""

from collections import defaultdict
from functools import cache
from itertools import count
from typing import Any

from app.files.column_names import Role
from app.files.plan import Plan
from app.files.values.cells import EMAIL, CellReader


class IdCodes:
    """Numbers a file's user ids and item ids. E-mail addresses match in any case.

    An address keeps its spelling if the file has just one, unless it is from an order's or an
    event's column of addresses: those must match from file to file.
    """

    def __init__(self, plan: Plan[Any], cells: CellReader) -> None:
        self._plan, self._cells = plan, cells
        self.users: dict[str, int] = defaultdict(count().__next__)
        self.items: dict[str, int] = defaultdict(count().__next__)
        is_of_events = "rating" not in plan.fields and not plan.named_columns
        self._keeps_case = not (is_of_events and "mail" in plan.columns.get("user", "").lower())
        self._spellings: dict[str, str] = {}
        # Cells repeat, so most are read by one lookup.
        self.user, self.item = cache(self._user), cache(self._item)

    def item_id(self, cell: str) -> str:
        return self._id("item", "an item id", cell)

    def finish(self) -> None:
        """After the last row, give the users' e-mail addresses their spelling from the file."""
        self.user.cache_clear()
        self.item.cache_clear()
        if self._spellings:
            self.users = {self._spellings.get(key, key): code for key, code in self.users.items()}

    def _id(self, role: Role, what: str, cell: str) -> str:
        return self._cells.id(cell, what, self._plan.fields.get(role))

    def _item(self, cell: str) -> int:
        return self.items[self.item_id(cell)]

    def _user(self, cell: str) -> int:
        user_id = self._id("user", "a user id", cell)
        if "@" not in user_id or self._plan.dialect.is_exact or not EMAIL.fullmatch(user_id):
            return self.users[user_id]
        key = user_id.lower()
        if self._keeps_case and self._spellings.setdefault(key, user_id) != user_id:
            self._spellings[key] = key
        return self.users[key]
