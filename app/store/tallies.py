"""Two facts that writers keep up, so that no request has to scan the ratings and events.

They are the number of users, and which items have any rating or event (`items.picked`). A replica
of an earlier release counts its changes without keeping them, and an import may count a new user
that a write beside it counts too. `state.tallied` then falls behind `state.changes`, and readers
scan the tables until a rebuild has corrected both facts.
"""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select, union

from app.store import items, pairs, schema, state, users


def untallied_changes(connection: Connection) -> int:
    columns = schema.state.c
    return int(connection.execute(select(columns.changes - columns.tallied)).scalar_one())


def count_users(connection: Connection) -> int:
    """The number of users, from the tally if it is current. The caller holds a snapshot."""
    if not untallied_changes(connection):
        return _tallied_users(connection)
    user_ids = union(*(pairs.user_ids(table).subquery().select() for table in users.TABLES))
    return connection.execute(select(func.count()).select_from(user_ids.subquery())).scalar_one()


@dataclass(frozen=True)
class Correction:
    """What the tallies lacked at one moment. It stays valid under later writes."""

    changes: int
    users: int
    unmarked_items: list[str]

    @classmethod
    def find(cls, connection: Connection, user_count: int) -> "Correction | None":
        """Compare the tallies with the tables, in the snapshot in which users were counted."""
        changes, missing = untallied_changes(connection), user_count - _tallied_users(connection)
        if not (changes or missing):
            return None
        unmarked = select(schema.items.c.id).where(~schema.items.c.picked)
        in_use = (select(t.c.item_id).where(t.c.item_id.in_(unmarked)) for t in users.TABLES)
        return cls(changes, missing, list(connection.scalars(union(*in_use))))

    def apply(self, connection: Connection) -> None:
        items.mark_picked(connection, self.unmarked_items)
        state.count_users(connection, self.users)
        state.count_tallied(connection, self.changes)


def _tallied_users(connection: Connection) -> int:
    return int(connection.execute(select(schema.state.c.users)).scalar_one())
