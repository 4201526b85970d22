"""Events, the items' attributes, and the number of events in a graph."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "events",
        sa.Column("user_id", key, primary_key=True),
        sa.Column("item_id", key, primary_key=True),
        sa.Column("kind", key, primary_key=True),
        sa.Column("timestamp", sa.Double),
        sqlite_with_rowid=False,
    )
    op.add_column("items", sa.Column("attributes", sa.Text))
    op.add_column(
        "graphs", sa.Column("event_count", sa.BigInteger, nullable=False, server_default="0")
    )
