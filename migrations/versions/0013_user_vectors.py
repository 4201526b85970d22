"""The users' vectors of each graph, in blocks."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    user_id = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "user_vectors",
        sa.Column("upload", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("first_id", user_id, nullable=False),
        sa.Column("last_id", user_id, nullable=False),
        sa.Column("user_ids", sa.LargeBinary, nullable=False),
        sa.Column("vectors", sa.LargeBinary, nullable=False),
    )
