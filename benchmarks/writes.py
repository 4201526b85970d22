"""Single `PUT`s of a rating from 16 connections, beside a bare route: `/healthz`.

Give the URL of a PostgreSQL server to measure it too; a scratch schema is made and dropped there.
"""

import sys

from benchmarks.harness import SFR, cost_of, scratch_database, serve, table
from benchmarks.load import PUT_RATING, load


def compare(postgresql: str | None) -> list[str]:
    with scratch_database(postgresql) as folder:
        (folder / "items.csv").write_text("".join(f"{k},Item {k}\n" for k in range(1, 1001)))
        cost_of([*SFR, "import", "items", folder / "items.csv"])
        with serve("--no-worker") as server:
            writes, bare = load(server, PUT_RATING), load(server, '"GET", "/healthz"')
    rates = (f"{one.rate:.0f} a second, p99 {one.tail:.0f} ms" for one in (writes, bare))
    name = "PostgreSQL" if postgresql else "SQLite"
    return [name, *rates, f"{writes.rate / bare.rate:.2f}", f"{writes.errors:.0f}"]


if __name__ == "__main__":
    table(["on", "writes", "a bare route", "ratio", "errors"], map(compare, [None, *sys.argv[1:]]))
