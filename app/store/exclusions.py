"""The users that rebuilds leave out."""

from sqlalchemy import Connection, delete, func, insert, select

from app.store import state
from app.store.schema import exclusions

USER_IDS = select(exclusions.c.user_id)


def among(connection: Connection, user_ids: list[str]) -> dict[str, float]:
    """Those of the users who are excluded, and since when."""
    return dict(
        connection.execute(select(exclusions).where(exclusions.c.user_id.in_(user_ids))).all()
    )


def page(connection: Connection, limit: int, offset: int) -> dict[str, float]:
    query = select(exclusions).order_by(exclusions.c.user_id).limit(limit).offset(offset)
    return dict(connection.execute(query).all())


def count(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(exclusions)).scalar_one()


def add(connection: Connection, user_id: str, since: float) -> None:
    connection.execute(insert(exclusions).values(user_id=user_id, since=since))
    state.count_changes(connection, 1)


def remove(connection: Connection, user_id: str) -> bool:
    removed = connection.execute(delete(exclusions).filter_by(user_id=user_id)).rowcount
    state.count_changes(connection, removed)
    return removed > 0
