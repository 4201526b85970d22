"""A random mark for each revision of the items, by which a replica recognises its history."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "item_history",
        sa.Column("revision", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("mark", sa.Text, nullable=False),
    )
    first = sa.text("INSERT INTO item_history SELECT items_revision, :mark FROM state")
    op.execute(first.bindparams(mark=uuid.uuid4().hex))
