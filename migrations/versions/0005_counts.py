"""The number of users, and which items anyone has picked, so that neither takes a scan."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column(
        "items", sa.Column("picked", sa.Boolean, nullable=False, server_default=sa.true())
    )
    op.execute("""
        UPDATE items SET picked = false WHERE id IN (
            SELECT id FROM items
            EXCEPT SELECT item_id FROM ratings EXCEPT SELECT item_id FROM events
        )
    """)
    # Counted first: from the moment that `state` is altered, running replicas cannot read.
    users = (
        "SELECT count(*) FROM (SELECT user_id FROM ratings UNION SELECT user_id FROM events) AS u"
    )
    count = op.get_bind().exec_driver_sql(users).scalar_one()
    op.add_column("state", sa.Column("users", sa.BigInteger, nullable=False, server_default="0"))
    op.execute(f"UPDATE state SET users = {count:d}")
