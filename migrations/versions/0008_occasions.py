"""The repeats and values of events, and the product that an item is a variant of.

`events` keeps its four columns, since replicas of earlier releases insert them by position.
Triggers keep `occasions` in step with it, whichever release writes.
"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_KEEP = """
    INSERT INTO occasions
    VALUES (OLD.user_id, OLD.item_id, OLD.kind, {day}, OLD."timestamp", OLD."timestamp", NULL)
    ON CONFLICT (user_id, item_id, kind, day) DO UPDATE SET
        first_time = {least}(occasions.first_time, excluded.first_time),
        last_time = {greatest}(occasions.last_time, excluded.last_time);
"""
_DIALECTS = {
    "postgresql": {
        "day": 'trunc(OLD."timestamp" / 86400)',
        "least": "least",
        "greatest": "greatest",
    },
    "sqlite": {
        "day": 'CAST(OLD."timestamp" / 86400 AS INTEGER)',
        "least": "min",
        "greatest": "max",
    },
}
_FORGET = """
    DELETE FROM occasions WHERE user_id = OLD.user_id AND item_id = OLD.item_id AND kind = OLD.kind;
"""


def upgrade() -> None:
    key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "occasions",
        sa.Column("user_id", key, primary_key=True),
        sa.Column("item_id", key, primary_key=True),
        sa.Column("kind", key, primary_key=True),
        sa.Column("day", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("first_time", sa.Double),
        sa.Column("last_time", sa.Double),
        sa.Column("value", sa.Double),
        sqlite_with_rowid=False,
    )
    op.add_column("items", sa.Column("variant_of", key))
    op.create_index("ix_items_variant_of", "items", ["variant_of"])
    keep = _KEEP.format(**_DIALECTS[op.get_bind().dialect.name])
    _trigger("keep_occasion", "UPDATE", 'WHEN (OLD."timestamp" < NEW."timestamp")', keep)
    _trigger("forget_occasions", "DELETE", "", _FORGET)


def _trigger(name: str, event: str, condition: str, body: str) -> None:
    action = f"BEGIN {body} END"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql "
            f"AS 'BEGIN {body} RETURN NULL; END'"
        )
        action = f"EXECUTE FUNCTION {name}()"
    op.execute(f"CREATE TRIGGER {name} AFTER {event} ON events FOR EACH ROW {condition} {action}")
