"""What must not grow with the catalog or the table, beside the last release.

Give the URL of a PostgreSQL server to measure its tables too, in scratch schemas; or `catalog`
to measure no tables. The last release does not read the descriptions.
"""

import csv
import gzip
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import psycopg

from benchmarks import releases
from benchmarks.harness import (
    SFR,
    Environment,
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


def reads(server: Server) -> dict[str, float]:
    def read(k: int, query: str = "") -> bytes:
        return server.fetch(f"/users/{k + 1}/predictions?{query}")

    def visit(k: int) -> bytes:
        ratings = [{"item_id": one, "rating": 5} for one in ("1", f"unknown{k}")]
        return server.fetch("/predictions?tag=Drama", "POST", {"ratings": ratings})

    def after(item: str, **fields: object) -> list[float]:
        times = []
        for k in range(_TIMES):
            server.fetch(f"/items/{item.format(k + 1)}", "PUT", fields)
            times += milliseconds(read, [k])
        return times

    def each(route: str) -> list[float]:
        return milliseconds(server.fetch, [route.format(k + 1) for k in range(_TIMES)])

    read(0)
    visit(-1)
    each("/users/{}/recommendations")
    times = {
        "a user's predictions": milliseconds(read, range(_TIMES)),
        "recommendations": each("/users/{}/recommendations"),
        "similar items": each("/items/{}/similar"),
        "`item` with an unknown id": milliseconds(lambda k: read(k, f"item=x{k}"), range(_TIMES)),
        "a visitor with an unknown item, and `tag`": milliseconds(visit, range(_TIMES)),
        "the first read after an item is hidden": after("n{}", hidden=True),
        "after an unrated item gets a new title": after("n1{}", title="Star Story"),
        "after a much rated one does": after("{}", title="Toy Wars"),
        "after an item is added": after("added{}", title="Star Story", tags=["Comedy"]),
    }
    return {name: float(np.mean(found)) for name, found in times.items()}


def in_a_large_catalog(environment: Callable[[], Environment]) -> dict[str, float]:
    with scratch_database() as folder:
        fill(folder, load_split("ml-1m"), environment())
        cost_of([*SFR, "import", "items", write_unrated(folder / "items.csv")], environment())
        if environment() is None:
            print(f"\nThe same top ten as from scoring all items: {same_top_ten()}")
        rebuild, start = cost_of([*SFR, "rebuild"], environment()), time.perf_counter()
        with serve("--no-worker", environment=environment()) as server:
            found = {"starting a process": 1000 * (time.perf_counter() - start)} | reads(server)
            memory = server.process.memory_info().rss / 1e6
            return found | {"a rebuild": 1000 * rebuild.seconds, "the process, MB": memory}


def in_a_large_table(
    postgresql: str | None, ratings: Path, environment: Callable[[], Environment]
) -> dict[str, float]:
    found, unrated = dict[str, float](), [f"/items/unrated{k}" for k in range(3)]
    with scratch_database(postgresql):
        cost_of([*SFR, "import", "ratings", ratings], environment())
        if postgresql:
            time.sleep(1)  # The server has the counts once the session has ended.
            with psycopg.connect(os.environ["SFR_DATABASE_URL"]) as connection:
                [(found["rows that the first import reads"],)] = connection.execute(_ROWS_READ)
        with serve("--no-worker", environment=environment()) as server:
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


def compare(work: str, measure: Callable[[Callable[[], Environment]], dict[str, float]]) -> None:
    now, then = measure(lambda: None), measure(lambda: releases.environment(releases.LAST))
    rows = (
        [one, f"{now[one]:,.1f}", f"{then[one]:,.1f}", f"{now[one] / then[one]:.2f}"] for one in now
    )
    table([work, "SFR", releases.LAST, "ratio"], rows)


if __name__ == "__main__":
    compare("100,000 items, mean ms", in_a_large_catalog)
    if sys.argv[1:] == ["catalog"]:
        sys.exit()
    with scratch_database() as scratch:
        thrice = write_copies(scratch / "thrice.csv", 3)
        for url in [None, *sys.argv[1:]]:
            on = "PostgreSQL" if url else "SQLite"
            compare(f"3 million ratings on {on}", partial(in_a_large_table, url, thrice))
