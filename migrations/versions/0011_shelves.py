"""Stored shelves."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "shelves",
        sa.Column("name", name, primary_key=True),
        sa.Column("definition", sa.Text, nullable=False),
    )
