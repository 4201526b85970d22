"""The tables as they are today. The migrations build them, and a test holds the two together."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    true,
)

metadata = MetaData()

# Byte order on both databases: the same pages from either, and faster indexes on PostgreSQL.
ID = Text().with_variant(Text(collation="C"), "postgresql")

ratings = Table(
    "ratings",
    metadata,
    Column("user_id", ID, primary_key=True),
    Column("item_id", ID, primary_key=True),
    Column("rating", Double, nullable=False),
    Column("timestamp", Double),
    sqlite_with_rowid=False,
)

# The latest time of each user, item and kind.
events = Table(
    "events",
    metadata,
    Column("user_id", ID, primary_key=True),
    Column("item_id", ID, primary_key=True),
    Column("kind", ID, primary_key=True),
    Column("timestamp", Double),
    sqlite_with_rowid=False,
)

# What `events` has no room for: earlier times, and values. Triggers on `events` move a time here
# when a later one replaces it, and delete these rows with theirs.
# `core/interactions/occasions.py` has the rules.
occasions = Table(
    "occasions",
    metadata,
    Column("user_id", ID, primary_key=True),
    Column("item_id", ID, primary_key=True),
    Column("kind", ID, primary_key=True),
    Column("day", BigInteger, primary_key=True, autoincrement=False),
    Column("first_time", Double),
    Column("last_time", Double),
    Column("value", Double),
    Index("ix_occasions_user_id_day", "user_id", "day"),
    sqlite_with_rowid=False,
)

# A user's wish for `more` or `less` of the interest around an item. No rebuild reads these.
preferences = Table(
    "preferences",
    metadata,
    Column("user_id", ID, primary_key=True),
    Column("item_id", ID, primary_key=True, index=True),
    Column("want", ID, nullable=False),
    Column("timestamp", Double, nullable=False),
    sqlite_with_rowid=False,
)

# The filters that an item must pass to be shown to a user, as a JSON object.
restrictions = Table(
    "restrictions",
    metadata,
    Column("user_id", ID, primary_key=True),
    Column("filters", ID, nullable=False),
)

# Each shelf's source and rules, as a JSON object.
shelves = Table(
    "shelves",
    metadata,
    Column("name", ID, primary_key=True),
    Column("definition", Text, nullable=False),
)

# Users whose ratings count for their own answers, and for nobody else's.
exclusions = Table(
    "exclusions",
    metadata,
    Column("user_id", ID, primary_key=True),
    Column("since", Double, nullable=False),
)

# A deleted item stays as a blank row, from which every replica learns of the deletion.
items = Table(
    "items",
    metadata,
    Column("id", ID, primary_key=True),
    Column("title", Text),
    Column("tags", Text, nullable=False),
    Column("hidden", Boolean, nullable=False),
    Column("deleted", Boolean, nullable=False),
    Column("revision", BigInteger, nullable=False, index=True),
    Column("attributes", Text),
    # False only if no rating or event of it is stored. A change of this alone makes no revision.
    Column("picked", Boolean, nullable=False, server_default=true()),
    # A JSON object with those of `items.DETAILS` that are set, and the time `added`.
    Column("details", Text),
    Column("variant_of", ID, index=True),
)

# A random mark for each recent value of `state.items_revision`.
item_history = Table(
    "item_history",
    metadata,
    Column("revision", BigInteger, primary_key=True, autoincrement=False),
    Column("mark", Text, nullable=False),
)

# One row. `writers` says who locks it, and when.
state = Table(
    "state",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("scale_low", Double, nullable=False),
    Column("scale_high", Double, nullable=False),
    Column("changes", BigInteger, nullable=False),
    Column("items_revision", BigInteger, nullable=False),
    Column("users", BigInteger, nullable=False, server_default="0"),
    # How many of the `changes` are accounted for in `users` and `items.picked`. See `tallies`.
    Column("tallied", BigInteger, nullable=False, server_default="0"),
)

# One row, which every writer of rebuilds or graphs locks first. It is apart from `state` so that
# a long import does not hold up a rebuild.
lease = Table(
    "lease",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("holder", Text),
    Column("expires_at", Double),
    Column("succeeded", BigInteger, nullable=False),
    Column("failed", BigInteger, nullable=False),
)

rebuilds = Table(
    "rebuilds",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("status", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("stage", Text),
    Column("progress", Double, nullable=False),
    Column("requested_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("error", Text),
    Column("graph_version", BigInteger),
)

graphs = Table(
    "graphs",
    metadata,
    Column("version", BigInteger, primary_key=True, autoincrement=False),
    Column("upload", Text, nullable=False),
    Column("checksum", Text, nullable=False),
    Column("size_bytes", BigInteger, nullable=False),
    Column("config", Text, nullable=False),
    Column("changes", BigInteger, nullable=False),
    Column("user_count", BigInteger, nullable=False),
    Column("item_count", BigInteger, nullable=False),
    Column("rating_count", BigInteger, nullable=False),
    Column("edge_count", BigInteger, nullable=False),
    Column("built_at", Double, nullable=False),
    Column("build_seconds", Double, nullable=False),
    Column("event_count", BigInteger, nullable=False, server_default="0"),
    Column("personal_share", Double),
)

graph_chunks = Table(
    "graph_chunks",
    metadata,
    Column("upload", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("data", LargeBinary, nullable=False),
)

# A graph holds no user ids. Its users' vectors are here, where erasing a user removes theirs.
# `user_vectors.py` has the layout of a block.
user_vectors = Table(
    "user_vectors",
    metadata,
    Column("upload", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("first_id", ID, nullable=False),
    Column("last_id", ID, nullable=False),
    Column("user_ids", LargeBinary, nullable=False),
    Column("vectors", LargeBinary, nullable=False),
)
