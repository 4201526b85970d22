"""`sfr import` of ml-1m, and of ten copies of it, beside pandas's `to_sql` into the same table.

Give the URL of a PostgreSQL server to measure it too; a scratch schema is made and dropped there.
"""

import gzip
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from benchmarks.harness import (
    SFR,
    Cost,
    cost_of,
    ratings_file,
    scratch_database,
    table,
)

_WITH_PANDAS = """
import os, sys, pandas, sqlalchemy
url = os.environ["SFR_DATABASE_URL"].replace("postgresql:", "postgresql+psycopg:")
rows = pandas.read_csv(sys.argv[1], dtype={"user_id": str, "item_id": str})
engine = sqlalchemy.create_engine(url)
rows.to_sql("ratings", engine, if_exists="append", index=False, chunksize=50000)
"""
Fresh = Callable[[], AbstractContextManager[object]]


def write_copies(path: Path, copies: int) -> Path:
    lines = gzip.decompress(ratings_file("ml-1m").read_bytes()).decode().splitlines()[1:]
    with path.open("w") as file:
        file.write("user_id,item_id,rating\n")
        for copy in range(copies):
            file.writelines(f"{copy}-{line}\n" for line in lines)
    return path


def measure(fresh: Fresh, command: list[object], repeats: int) -> Cost:
    """The median run, each into an empty, migrated database."""
    costs = []
    for _ in range(repeats):
        with fresh():
            cost_of([*SFR, "migrate"])
            costs.append(cost_of(command))
    return sorted(costs, key=lambda cost: cost.seconds)[repeats // 2]


def compare(name: str, fresh: Fresh, once: Path, tenfold: Path) -> list[str]:
    ours = measure(fresh, [*SFR, "import", "ratings", once], 5)
    peer = measure(fresh, [sys.executable, "-c", _WITH_PANDAS, once], 1)
    large = measure(fresh, [*SFR, "import", "ratings", tenfold], 1)
    costs = [f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in (ours, peer, large)]
    return [name, *costs[:2], f"{ours.seconds / peer.seconds:.2f}", costs[2]]


if __name__ == "__main__":
    databases: dict[str, Fresh] = {"SQLite": scratch_database}
    if sys.argv[1:]:
        databases["PostgreSQL"] = partial(scratch_database, sys.argv[1])
    with scratch_database() as folder:
        files = write_copies(folder / "once.csv", 1), write_copies(folder / "tenfold.csv", 10)
        table(
            ["into", "ml-1m", "pandas", "time ratio", "ten times the rows"],
            (compare(name, fresh, *files) for name, fresh in databases.items()),
        )
