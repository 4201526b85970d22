"""What must not grow with the catalog or the table, beside the last release.

Give the URL of a PostgreSQL server to measure its tables too, in scratch schemas; or `catalog`
to measure no tables.
"""

import csv
import gzip
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psycopg

from app.service.catalog.items import current_catalog
from app.service.context import open_context
from app.settings import Settings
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
_OTHER_CLIENTS = 4
_WATCHED_SECONDS = 10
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


def _text_index_megabytes() -> float:
    """Measure the index that finds similar items by their text, in the current database."""
    with open_context(Settings()) as context:
        index = current_catalog(context).linking.index
    return sum(array.nbytes for array in (*index.postings, index.items, index.cold_rows)) / 1e6


class _Deployment(NamedTuple):
    server: Server
    environment: dict[str, str]
    """For commands on its database, with its release."""
    items: Path
    found: dict[str, float]


@contextmanager
def _large_catalog(release: str | None) -> Iterator[_Deployment]:
    """A server of that release, or of today's code, with what its rebuild and its start cost."""
    with scratch_database() as folder:
        environment = releases.environment(release) if release else dict(os.environ)
        fill(folder, load_split("ml-1m"), environment)
        items = write_unrated(folder / "items.csv")
        cost_of([*SFR, "import", "items", items], environment)
        if release is None:
            print(f"\nThe same top ten as from scoring all items: {same_top_ten()}")
            print(f"The index of the items' texts: {_text_index_megabytes():.0f} MB")
        rebuild, start = cost_of([*SFR, "rebuild"], environment), time.perf_counter()
        with serve("--no-worker", environment=environment) as server:
            started = time.perf_counter() - start
            found = {"a rebuild, s": rebuild.seconds, "starting a process, s": started}
            yield _Deployment(server, environment, items, found)


def _import_column(deployment: _Deployment, name: str, values: dict[str, str]) -> None:
    path = deployment.items.with_name("feed.csv")
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("id", name), *values.items()])
    options = [] if name == "title" else ["--attributes", name]
    cost_of([*SFR, "import", "items", path, *options], deployment.environment)


def _reads_after(change: str, deployment: _Deployment) -> None:
    """Time the next read, and those of a few other clients that keep reading for some seconds."""
    server, found = deployment.server, deployment.found
    memory_before = server.process.memory_info().rss
    peak_memory, end = memory_before, time.monotonic() + _WATCHED_SECONDS

    def keep_reading() -> list[tuple[float, int]]:
        answers = []
        with closing(HTTPConnection("127.0.0.1", server.connection.port)) as connection:
            while time.monotonic() < end:
                time.sleep(0.1)
                start = time.perf_counter()
                connection.request("GET", "/users/2/recommendations")
                response = connection.getresponse()
                response.read()
                answers.append((1000 * (time.perf_counter() - start), response.status))
        return answers

    with ThreadPoolExecutor(1 + _OTHER_CLIENTS) as pool:
        first = pool.submit(_read, server, 0)
        others = [pool.submit(keep_reading) for _ in range(_OTHER_CLIENTS)]
        while not (first.done() and all(one.done() for one in others)):
            peak_memory = max(peak_memory, server.process.memory_info().rss)
            time.sleep(0.02)
    answers = [answer for one in others for answer in one.result()]
    found[f"{change}: the next read"] = first.result()
    found[f"{change}: the slowest other read"] = max(took for took, _ in answers)
    found[f"{change}: reads that got a 503"] = sum(status == 503 for _, status in answers)
    found[f"{change}: peak memory, % of before"] = 100 * peak_memory / memory_before


def _after_large_changes(deployment: _Deployment) -> None:
    with deployment.items.open(encoding="utf-8", newline="") as file:
        titles = {row[0]: row[1] for row in islice(csv.reader(file), 1, None)}
    stock = {one: "true" if k % 7 else "false" for k, one in enumerate(titles)}
    _import_column(deployment, "in_stock", stock)
    _reads_after("a stock feed of all items", deployment)
    _import_column(deployment, "in_stock", stock)
    _reads_after("the same feed again", deployment)
    bestsellers = deployment.server.json("/items?limit=60")["items"]
    _import_column(deployment, "title", {x["item_id"]: f"New {x['title']}" for x in bestsellers})
    _reads_after("60 bestsellers retitled", deployment)


def in_a_large_catalog() -> tuple[dict[str, float], dict[str, float]]:
    """The two servers answer in turns, so that a noisy moment hits both."""
    with _large_catalog(None) as new, _large_catalog(releases.LAST) as old:
        for name, read in _READS.items():
            times = [[read(new.server, k), read(old.server, k)] for k in range(1 + _TIMES)]
            # The first request warms up.
            new.found[name], old.found[name] = np.mean(times[1:], axis=0)
        for deployment in (new, old):
            deployment.found["the process, MB"] = deployment.server.process.memory_info().rss / 1e6
            _after_large_changes(deployment)
        return new.found, old.found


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
    def row(name: str) -> list[str]:
        ratio = f"{now[name] / then[name]:.2f}" if then[name] else ""
        return [name, f"{now[name]:,.1f}", f"{then[name]:,.1f}", ratio]

    table([work, "SFR", releases.LAST, "ratio"], map(row, now))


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
