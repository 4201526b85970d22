"""An index that finds a user's latest occasions without reading all of theirs."""

from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_index("ix_occasions_user_id_day", "occasions", ["user_id", "day"])
