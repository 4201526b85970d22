"""An item's optional fields, such as its series, as one JSON object."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("items", sa.Column("details", sa.Text))
