"""What must not grow with the catalog or the table, beside the last release.

Give the URL of a PostgreSQL server to measure its tables too, in scratch schemas; or `catalog`
to measure no tables. The last release does not read the descriptions.
"""

import csv
import gzip
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psycopg

from benchmarks import releases
from benchmarks.harness import (
    SFR,
    Server,
    cost_of,
    data_file,
    load_split,
    milliseconds,
    scratch_database,
    serve,
    table,
)
from benchmarks.imports import write_copies
from benchmarks.scale import same_top_ten
from benchmarks.serving import fill

UNRATED = 96_000
_TIMES = 30
_ROWS_READ = """
    SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables WHERE relid = 'ratings'::regclass
"""


def write_unrated(path: Path) -> Path:
    """Items with the words, years, genres and plots of real films, shuffled."""
    with gzip.open(data_file("ml-1m/described.csv.gz"), "rt", encoding="utf-8") as file:
        header, *films = csv.reader(file)
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerows([header, *films])
        for k, three in enumerate(np.random.default_rng(0).integers(len(films), size=(UNRATED, 3))):
            first, second, third = (films[one] for one in three)
            title = f"{first[1].split()[0]} {second[1].split()[0]} {third[1][-6:]}"
            plot = " ".join(first[3].split()[::2] + second[3].split()[1::2])
            rows.writerow([f"n{k}", title, second[2], plot])
    return path


def _read(server: Server, k: int, path: str = "/users/{}/predictions") -> float:
    return milliseconds(server.fetch, [path.format(k + 1)])[0]


def _visit(server: Server, k: int) -> float:
    body = {"ratings": [{"item_id": one, "rating": 5} for one in ("1", f"unknown{k}")]}
    return milliseconds(partial(server.fetch, "/predictions?tag=Drama", "POST"), [body])[0]


def _read_after_edit(item: str, server: Server, k: int, **fields: object) -> float:
    server.fetch(f"/items/{item.format(k + 1)}", "PUT", fields)
    return _read(server, k)


# Each of these times the `k`th request of its kind, in milliseconds.
_READS: dict[str, Callable[[Server, int], float]] = {
    "a user's predictions": _read,
    "recommendations": partial(_read, path="/users/{}/recommendations"),
    "similar items": partial(_read, path="/items/{}/similar"),
    "`item` with an unknown id": partial(_read, path="/users/{0}/predictions?item=x{0}"),
    "a visitor with an unknown item, and `tag`": _visit,
    "the first read after an item is hidden": partial(_read_after_edit, "n{}", hidden=True),
    "after an unrated item gets a new title": partial(_read_after_edit, "n1{}", title="Star Story"),
    "after a much rated one does": partial(_read_after_edit, "{}", title="Toy Wars"),
    "after an item is added": partial(
        _read_after_edit, "added{}", title="Star Story", tags=["Comedy"]
    ),
}


@contextmanager
def _large_catalog(release: str | None) -> Iterator[tuple[Server, dict[str, float]]]:
    """A server of that release, or of today's code; and what its rebuild and its start cost."""
    with scratch_database() as folder:
        environment = releases.environment(release) if release else None
        fill(folder, load_split("ml-1m"), environment)
        cost_of([*SFR, "import", "items", write_unrated(folder / "items.csv")], environment)
        if release is None:
            print(f"\nThe same top ten as from scoring all items: {same_top_ten()}")
        rebuild, start = cost_of([*SFR, "rebuild"], environment), time.perf_counter()
        with serve("--no-worker", environment=environment) as server:
            started = time.perf_counter() - start
            yield server, {"a rebuild, s": rebuild.seconds, "starting a process, s": started}


def in_a_large_catalog() -> tuple[dict[str, float], dict[str, float]]:
    """The two servers answer in turns, so that a noisy moment hits both."""
    with _large_catalog(None) as (new, now), _large_catalog(releases.LAST) as (old, then):
        for name, read in _READS.items():
            times = [[read(new, k), read(old, k)] for k in range(1 + _TIMES)]
            now[name], then[name] = np.mean(times[1:], axis=0)  # The first request warms up.
        for server, found in ((new, now), (old, then)):
            found["the process, MB"] = server.process.memory_info().rss / 1e6
        return now, then


def in_a_large_table(
    postgresql: str | None, ratings: Path, release: str | None
) -> dict[str, float]:
    found, unrated = dict[str, float](), [f"/items/unrated{k}" for k in range(3)]
    with scratch_database(postgresql):
        environment = releases.environment(release) if release else None
        cost_of([*SFR, "import", "ratings", ratings], environment)
        if postgresql:
            time.sleep(1)  # The server has the counts once the session has ended.
            with psycopg.connect(os.environ["SFR_DATABASE_URL"]) as connection:
                [(found["rows that the first import reads"],)] = connection.execute(_ROWS_READ)
        with serve("--no-worker", environment=environment) as server:
            for path in unrated:
                server.fetch(path, "PUT", {})
            for name, method, paths in (
                ("`GET /users?limit=1`, ms", "GET", ["/users?limit=1"] * 3),
                ("deleting an unrated item, ms", "DELETE", unrated),
            ):
                found[name] = float(
                    np.mean(milliseconds(partial(server.fetch, method=method), paths))
                )
    return found


def compare(work: str, now: dict[str, float], then: dict[str, float]) -> None:
    rows = (
        [one, f"{now[one]:,.1f}", f"{then[one]:,.1f}", f"{now[one] / then[one]:.2f}"] for one in now
    )
    table([work, "SFR", releases.LAST, "ratio"], rows)


if __name__ == "__main__":
    compare("100,000 items, mean ms", *in_a_large_catalog())
    if sys.argv[1:] == ["catalog"]:
        sys.exit()
    with scratch_database() as scratch:
        thrice = write_copies(scratch / "thrice.csv", 3)
        for url in [None, *sys.argv[1:]]:
            on = "PostgreSQL" if url else "SQLite"
            both = (in_a_large_table(url, thrice, release) for release in (None, releases.LAST))
            compare(f"3 million ratings on {on}", *both)
