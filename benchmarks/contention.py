"""What one request costs the others: many distinct filters, and writes that wait for an import.

The second part needs the URL of a PostgreSQL server, on which it uses a scratch schema.
"""

import http.client
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from app.service.context import open_context
from app.settings import Settings
from app.store import bulk, schema
from benchmarks.harness import SFR, Server, cost_of, milliseconds, scratch_database, serve, table
from benchmarks.load import PUT_RATING, load

_ITEMS = 30_000
_TAGS = 1000


def filters() -> Iterator[list[str]]:
    with scratch_database() as folder:
        rows = "".join(f"i{k},Item {k},t{k % _TAGS}\n" for k in range(_ITEMS))
        (folder / "items.csv").write_text("id,title,tags\n" + rows)
        cost_of([*SFR, "import", "items", folder / "items.csv"])
        with serve("--no-worker") as server:
            few, many = (
                np.median(
                    milliseconds(server.fetch, [f"/trending?tag=t{k % n}" for k in range(2000)])
                )
                for n in (20, _TAGS)
            )
    yield [f"{few:.2f}", f"{many:.2f}", f"{many / few:.2f}"]


def writes_beside_an_import(postgresql: str) -> Iterator[list[str]]:
    """The import has written one row, and stays open."""
    batch = [{"user_id": f"b{k}", "item_id": "1", "rating": 3} for k in range(2000)]
    waiting = {
        "a batch of 2,000 users, for an imported row": ("/ratings", "POST", {"ratings": batch}),
        "a change of the scale": ("/scale", "PUT", {"low": 0, "high": 5}),
        "deleting unrated items": ("/items/unrated", "DELETE", None),
    }
    os.environ["SFR_STALL_TIMEOUT"] = "600"  # Or the open import would be ended as stalled.
    with scratch_database(postgresql), serve("--no-worker") as server:
        load(server, PUT_RATING)  # Creates the items.
        with open_context(Settings()) as context, context.writing("import") as (connection, _):
            bulk.merge(connection, schema.ratings, (["b999"], ["1"], [4.0], [0.0]))
            for name, call in waiting.items():
                alone, done = load(server, PUT_RATING).rate, threading.Event()
                caller = threading.Thread(target=_repeat, args=(server, call, done))
                caller.start()
                try:
                    beside = load(server, PUT_RATING).rate
                finally:
                    done.set()
                    caller.join()
                yield [name, f"{alone:.0f}", f"{beside:.0f}", f"{beside / alone:.2f}"]


def _repeat(server: Server, call: tuple[str, str, object], done: threading.Event) -> None:
    """A client that tries again half a second after each answer."""
    with closing(http.client.HTTPConnection("127.0.0.1", server.connection.port)) as connection:
        own = replace(server, connection=connection)
        while not done.wait(0.5):
            own.fetch("/items/unrated", "PUT", {})
            with suppress(RuntimeError):
                own.fetch(*call)


if __name__ == "__main__":
    table(["20 tags in use, ms", f"{_TAGS:,} tags, ms", "ratio"], filters())
    for url in sys.argv[1:]:
        table(["meanwhile", "alone, a second", "beside it", "ratio"], writes_beside_an_import(url))
