"""The users that rebuilds leave out."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    user_id = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "exclusions",
        sa.Column("user_id", user_id, primary_key=True),
        sa.Column("since", sa.Double, nullable=False),
    )
