"""What keeps the data whole while replicas of an earlier release still write."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

# Releases before 0005 leave `picked` set when they delete an item, and those before 0004 leave its
# events and attributes. Later ones clear the flag, so their deletions scan nothing here.
_DELETED_EARLIER = "NEW.deleted AND NOT OLD.deleted AND NEW.picked"
_FINISH_ITEM = """
    DELETE FROM events WHERE item_id = NEW.id;
    UPDATE items SET attributes = NULL WHERE id = NEW.id;
"""
# Releases before 0004 erase a user by this very statement, and know nothing of events.
_ERASED_EARLIER = (
    r"current_query() ~ '^DELETE FROM ratings WHERE ratings.user_id = \$1(::[^=]*)?$'"
    " AND current_query() NOT LIKE '%RETURNING%'"
)
_FINISH_USER = """
    DELETE FROM events WHERE user_id IN (SELECT user_id FROM erased);
    DELETE FROM exclusions WHERE user_id IN (SELECT user_id FROM erased);
"""


def upgrade() -> None:
    op.add_column("state", sa.Column("tallied", sa.BigInteger, nullable=False, server_default="0"))
    op.execute("""
        UPDATE state
        SET tallied = coalesce((SELECT changes FROM graphs ORDER BY version DESC LIMIT 1), 0)
    """)
    on_items = "AFTER UPDATE OF deleted ON items FOR EACH ROW"
    _trigger("finish_deleting_item", on_items, _DELETED_EARLIER, _FINISH_ITEM)
    if op.get_bind().dialect.name == "postgresql":
        on_ratings = "AFTER DELETE ON ratings REFERENCING OLD TABLE AS erased FOR EACH STATEMENT"
        _trigger("finish_erasing_user", on_ratings, _ERASED_EARLIER, _FINISH_USER)


def _trigger(name: str, event: str, condition: str, body: str) -> None:
    action = f"BEGIN {body} END"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql "
            f"AS 'BEGIN {body} RETURN NULL; END'"
        )
        action = f"EXECUTE FUNCTION {name}()"
    op.execute(f"CREATE TRIGGER {name} {event} WHEN ({condition}) {action}")
