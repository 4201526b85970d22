"""Single `PUT`s of a rating from 16 connections, beside the first release.

Give the URL of a PostgreSQL server to measure it too; a scratch schema is made and dropped there.
"""

import sys

from benchmarks import releases
from benchmarks.harness import SFR, cost_of, scratch_database, serve, table
from benchmarks.load import PUT_RATING, Load, load


def measure(postgresql: str | None, *, first: bool) -> Load:
    with scratch_database(postgresql) as folder:
        environment = releases.environment(releases.FIRST) if first else None
        (folder / "items.csv").write_text("".join(f"{k},Item {k}\n" for k in range(1, 1001)))
        cost_of([*SFR, "import", "items", folder / "items.csv"], environment)
        with serve("--no-worker", environment=environment) as server:
            return load(server, PUT_RATING)


def compare(postgresql: str | None) -> list[str]:
    now, then = (measure(postgresql, first=first) for first in (False, True))
    rates = (f"{one.rate:.0f} a second, p99 {one.tail:.0f} ms" for one in (now, then))
    name = "PostgreSQL" if postgresql else "SQLite"
    return [name, *rates, f"{now.rate / then.rate:.1f}", f"{now.errors:.0f}"]


if __name__ == "__main__":
    table(["on", "SFR", releases.FIRST, "ratio", "errors"], map(compare, [None, *sys.argv[1:]]))
