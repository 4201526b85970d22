"""What users say of their own taste: preferences for more or less, and restrictions."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "preferences",
        sa.Column("user_id", key, primary_key=True),
        sa.Column("item_id", key, primary_key=True, index=True),
        sa.Column("want", key, nullable=False),
        sa.Column("timestamp", sa.Double, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "restrictions",
        sa.Column("user_id", key, primary_key=True),
        sa.Column("filters", key, nullable=False),
    )
