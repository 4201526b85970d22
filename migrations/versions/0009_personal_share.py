"""For each graph, the share of its users for whom the data allows a personal list."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("graphs", sa.Column("personal_share", sa.Double))
