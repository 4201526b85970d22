"""What years of running cost: old cookies, a bot, and slow or failing neighbors of a shelf.

Give `cookies`, `bot`, `neighbors` or `like` for one part. The URL of a PostgreSQL server adds a
run on that, in a scratch schema, where reads can also wait for a lock. `outage` freezes a
PostgreSQL of its own, and needs `pg_ctl`.
"""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import psycopg

from benchmarks import releases
from benchmarks.catalog import write_unrated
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
from benchmarks.serving import fill
from tests.postgres import Postgres

_DAY = 86_400
_COOKIES = 500_000
_BOT_ITEMS, _BOT_DAYS = 800, 365
Call = tuple[str, str, object]


def _import_views(folder: Path, rows: Iterator[str], environment: dict[str, str]) -> None:
    (folder / "views.csv").write_text("user,item,timestamp\n" + "".join(rows))
    cost_of([*SFR, "import", "events", folder / "views.csv", "--kind=view"], environment)


def _shop(environment: dict[str, str]) -> list[str]:
    """Import the shop, and return its items' ids."""
    items, events = (data_file(f"events/online-retail/{x}") for x in ("items.csv", "events.csv.gz"))
    cost_of([*SFR, "import", "items", items], environment)
    cost_of([*SFR, "import", "events", events, "--map=cancel=-"], environment)
    return [line.partition(",")[0] for line in items.read_text().splitlines()[1:]]


def _add_cookies(folder: Path, item_ids: list[str]) -> None:
    """Each viewed up to three items on one day of the last two years."""
    rng, now = np.random.default_rng(0), int(time.time())
    rows = (
        f"cookie{k},{item_ids[item]},{now - day * _DAY}\n"
        for k, day in enumerate(rng.integers(1, 730, _COOKIES).tolist())
        for item in rng.integers(len(item_ids), size=1 + k % 3).tolist()
    )
    _import_views(folder, rows, dict(os.environ))


@contextmanager
def _repeating(server: Server, calls: Sequence[Call]) -> Iterator[list[float]]:
    """A client for each call, which sends it again and again. Yields their times; inf if failed."""
    done, times = threading.Event(), list[float]()

    def repeat(call: Call) -> None:
        with closing(HTTPConnection("127.0.0.1", server.connection.port, timeout=120)) as link:
            own = replace(server, connection=link)
            while not done.wait(0.005):
                try:
                    times.extend(milliseconds(lambda _: own.fetch(*call), [0]))
                except RuntimeError:
                    times.append(np.inf)

    threads = [threading.Thread(target=repeat, args=(call,)) for call in calls]
    for thread in threads:
        thread.start()
    try:
        yield times
    finally:
        done.set()
        for thread in threads:
            thread.join()


_WRITE: Call = ("/events", "POST", {"events": [{"user_id": "w", "item_id": "1", "kind": "use"}]})


def cookies(postgresql: str | None) -> Iterator[list[str]]:
    with scratch_database(postgresql) as folder:
        _add_cookies(folder, _shop(dict(os.environ)))
        before = cost_of([*SFR, "rebuild"])
        yield ["a rebuild with all cookies", f"{before.seconds:.1f} s, {before.megabytes:.0f} MB"]
        with serve("--no-worker") as server:
            (took,) = milliseconds(server.fetch, ["/exposure?user_kind=use"])
            yield ["`/exposure?user_kind=use`", f"{took / 1000:.1f} s"]
            with _repeating(server, [_WRITE]) as alone:
                time.sleep(3)
            with _repeating(server, [_WRITE]) as beside:
                pruning = cost_of([*SFR, "prune", "--forget-visitors-after-days=30"])
            left = server.json("/users?limit=1")["total"]
        yield [f"pruning to 30 days, which leaves {left:,} users", f"{pruning.seconds:.0f} s"]
        for name, times in (("alone", alone), ("beside that", beside)):
            yield [
                f"a write {name}, median and worst",
                f"{np.median(times):.0f}, {max(times):.0f} ms",
            ]
        after = cost_of([*SFR, "rebuild"])
        yield ["a rebuild afterwards", f"{after.seconds:.1f} s, {after.megabytes:.0f} MB"]


def bot(postgresql: str | None, release: str | None) -> dict[str, float]:
    """The limit is lifted, so that the bot is stored and merged as in an earlier release."""
    with scratch_database(postgresql) as folder:
        environment = releases.environment(release) if release else dict(os.environ)
        if release is None:
            environment["SFR_MAX_OCCASIONS_PER_USER"] = "1000000"
        item_ids, now = _shop(environment), int(time.time())
        found = {"a rebuild without it, s": cost_of([*SFR, "rebuild"], environment).seconds}
        rows = (
            f"bot,{item},{now - day * _DAY}\n"
            for item in item_ids[:_BOT_ITEMS]
            for day in range(1, _BOT_DAYS + 1)
        )
        _import_views(folder, rows, environment)
        if postgresql:  # A real bot grows slowly, so autovacuum's statistics know of it.
            with psycopg.connect(os.environ["SFR_DATABASE_URL"]) as connection:
                connection.execute("ANALYZE occasions")
        found["a rebuild with it, s"] = cost_of([*SFR, "rebuild"], environment).seconds
        with serve("--no-worker", environment=environment) as server:
            found["its recommendations, ms"] = _median(server, ["/users/bot/recommendations"] * 20)
            with _repeating(server, [_WRITE]) as writes:
                merge = ("/users/ann/merge", "POST", {"from_user_id": "bot"})
                (found["merging it, ms"],) = milliseconds(lambda _: server.fetch(*merge), [0])
            found["the slowest write beside that, ms"] = max(writes)
        return found


def _median(
    server: Server, paths: Sequence[str], pause: Callable[[], None] = lambda: None
) -> float:
    times = []
    for path in paths:
        pause()
        times += milliseconds(server.fetch, [path])
    return float(np.median(times))


@contextmanager
def _locked(table_name: str) -> Iterator[None]:
    with psycopg.connect(os.environ["SFR_DATABASE_URL"]) as connection:
        connection.execute(f"LOCK {table_name}")
        yield


def neighbors(postgresql: str | None) -> Iterator[list[str]]:
    """A shelf is asked for 50 times a second, beside two clients of each slow kind."""
    listing, waiting = f"/users?offset={_COOKIES}", "/users/12347/recommendations"
    cases = {f"`{path}`": [path] for path in (listing, "/items?q=heart", "/exposure")}
    if postgresql:
        cases |= {"reads that wait for a lock": [waiting], "both": [waiting, listing]}
    with scratch_database(postgresql) as folder:
        _add_cookies(folder, _shop(dict(os.environ)))
        cost_of([*SFR, "rebuild"])
        with serve("--no-worker") as server:
            for name, paths in cases.items():
                shelf = ["/trending" if waiting in paths else waiting] * 150
                alone = _median(server, shelf, lambda: time.sleep(0.02))
                with ExitStack() as stack:
                    stack.enter_context(_repeating(server, [(x, "GET", None) for x in paths * 2]))
                    if waiting in paths:
                        stack.enter_context(_locked("preferences"))
                    beside = _median(server, shelf, lambda: time.sleep(0.02))
                yield [name, f"{alone:.1f}", f"{beside:.1f}", f"{beside / alone:.1f}"]


def outage() -> Iterator[list[str]]:
    """Pages with `degrade=true`, ten a second, while the database accepts and never answers."""
    pages = [f"/users/{k}/page?degrade=true" for k in range(1, 102)]
    with scratch_database() as folder, tempfile.TemporaryDirectory() as own:
        database = Postgres(own)
        try:
            os.environ["SFR_DATABASE_URL"] = database.create().url
            fill(folder, load_split("ml-1m"), None)
            with serve("--no-worker") as server:
                yield ["before it, median", f"{_median(server, pages):.0f}"]
                with database.frozen():
                    first, *later = (_median(server, [x], lambda: time.sleep(0.1)) for x in pages)
        finally:
            database.end()
    yield ["the first page, which meets it", f"{first:.0f}"]
    yield ["the next 100, median and worst", f"{np.median(later):.0f}, {max(later):.0f}"]


def like() -> Iterator[list[str]]:
    """The kinds of request take turns, so that a noisy moment hits all."""
    with scratch_database() as folder:
        fill(folder, load_split("ml-1m"), None)
        cost_of([*SFR, "import", "items", write_unrated(folder / "items.csv")])
        cost_of([*SFR, "rebuild"])
        with serve("--no-worker") as server:
            known = [one["item_id"] for one in server.json("/items?limit=1000")["items"]]

            def paths(k: int) -> dict[str, str]:
                own, unrated = f"/users/{k}/recommendations?", [f"n{k + j}" for j in range(100)]
                return {
                    "a user's recommendations": own,
                    "`/similar` of a rated item": f"/items/{known[k]}/similar",
                    "`/similar` of an unrated one": f"/items/n{k}/similar",
                    "`like` with one item": f"{own}like={known[k]}",
                    "with 5": own + "&".join(f"like={x}" for x in known[k : k + 5]),
                    "with 100": own + "&".join(f"like={x}" for x in known[k : k + 100]),
                    "with 100 unrated ones": own + "&".join(f"like={x}" for x in unrated),
                }

            times = [milliseconds(server.fetch, paths(k).values()) for k in range(1, 201)]
            medians = np.median(times, axis=0)
            for name, median in zip(paths(1), medians, strict=True):
                yield [name, f"{median:.1f}", f"{median / medians[0]:.2f}"]


def main(words: list[str]) -> None:
    urls = [word for word in words if "://" in word]
    parts = {*words} - {*urls} or {"cookies", "bot", "neighbors", "outage", "like"}
    for url in [None, *urls]:
        on = "on PostgreSQL" if url else "on SQLite"
        if "cookies" in parts:
            table([f"{_COOKIES:,} cookies {on}", ""], cookies(url))
        if "bot" in parts:
            now, then = bot(url, None), bot(url, releases.LAST)
            rows = ([x, f"{now[x]:.1f}", f"{then[x]:.1f}", f"{now[x] / then[x]:.2f}"] for x in now)
            table([f"a bot {on}", "SFR", releases.LAST, "ratio"], rows)
        if "neighbors" in parts:
            table([f"a shelf {on}, beside two of", "alone, ms", "beside", "ratio"], neighbors(url))
    if "outage" in parts:
        table(["an outage", "ms"], outage())
    if "like" in parts:
        table(["100,000 items", "median ms", "ratio"], like())


if __name__ == "__main__":
    main(sys.argv[1:])
