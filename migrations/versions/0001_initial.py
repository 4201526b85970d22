"""Ratings, items, rebuilds and graphs."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    identifier = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "ratings",
        sa.Column("user_id", identifier, primary_key=True),
        sa.Column("item_id", identifier, primary_key=True),
        sa.Column("rating", sa.Double, nullable=False),
        sa.Column("timestamp", sa.Double),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "items",
        sa.Column("id", identifier, primary_key=True),
        sa.Column("title", sa.Text),
        sa.Column("tags", sa.Text, nullable=False),
        sa.Column("hidden", sa.Boolean, nullable=False),
        sa.Column("deleted", sa.Boolean, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False, index=True),
    )
    op.create_table(
        "state",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("scale_low", sa.Double, nullable=False),
        sa.Column("scale_high", sa.Double, nullable=False),
        sa.Column("changes", sa.BigInteger, nullable=False),
        sa.Column("items_revision", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "lease",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("holder", sa.Text),
        sa.Column("expires_at", sa.Double),
        sa.Column("succeeded", sa.BigInteger, nullable=False),
        sa.Column("failed", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "rebuilds",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("stage", sa.Text),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("requested_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("error", sa.Text),
        sa.Column("graph_version", sa.BigInteger),
    )
    op.create_table(
        "graphs",
        sa.Column("version", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("upload", sa.Text, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("size_bytes", sa.BigInteger, nullable=False),
        sa.Column("config", sa.Text, nullable=False),
        sa.Column("changes", sa.BigInteger, nullable=False),
        sa.Column("user_count", sa.BigInteger, nullable=False),
        sa.Column("item_count", sa.BigInteger, nullable=False),
        sa.Column("rating_count", sa.BigInteger, nullable=False),
        sa.Column("edge_count", sa.BigInteger, nullable=False),
        sa.Column("built_at", sa.Double, nullable=False),
        sa.Column("build_seconds", sa.Double, nullable=False),
    )
    op.create_table(
        "graph_chunks",
        sa.Column("upload", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.execute("INSERT INTO state VALUES (1, 1, 5, 0, 0)")
    op.execute("INSERT INTO lease VALUES (1, NULL, NULL, 0, 0)")
