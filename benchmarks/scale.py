"""Growth on generated ratings, through the real commands, beside LensKit and beside ml-1m.

Arguments name the sizes, in millions of ratings.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from app.core.ranking.pipeline import rank
from app.service.answers.loading import load_person
from app.service.answers.queries import ListQuery
from app.service.answers.selection import selection_of
from app.service.context import open_context
from app.settings import Settings
from app.store import users as stored_users
from benchmarks.harness import (
    SFR,
    Server,
    cost_of,
    load_split,
    milliseconds,
    scratch_database,
    serve,
    table,
)
from benchmarks.rebuilds import alone, beside_others
from benchmarks.serving import ROUTES, fill

HEAVY_RATINGS = 10_000
_GENRES = 200
_WITH_PEER_AND_DASK = 10


def generate(path: Path, ratings: int, items: int, users: int) -> None:
    """Zipf-like popularity, log-normal activity, and tastes that cluster by genre.

    Every item is rated at least once, and the user numbered `users` has `HEAVY_RATINGS`.
    """
    rng, drawn = np.random.default_rng(0), int(1.4 * ratings)
    activity = np.minimum(rng.lognormal(0, 1.1, users), 100)
    popularity = 1 / (np.arange(items) + 25.0)
    user = rng.choice(users, drawn, p=activity / activity.sum())
    item = rng.choice(items, drawn, p=popularity / popularity.sum())
    # Half of a user's picks move to an item of like popularity in one of their three genres.
    favorite = rng.integers(_GENRES, size=(users, 3))[user, rng.integers(3, size=drawn)]
    item = np.where(rng.random(drawn) < 0.5, item - item % _GENRES + favorite, item)
    item[:items] = np.arange(items)
    heavy = slice(items, items + HEAVY_RATINGS)
    user[heavy], item[heavy] = (
        users,
        rng.choice(items, HEAVY_RATINGS, False, popularity / popularity.sum()),
    )
    kept = np.sort(np.unique(user * items + item, return_index=True)[1])[:ratings]
    user, item = user[kept], item[kept]

    traits = rng.normal(size=(_GENRES, 6))[np.arange(items) % _GENRES] + rng.normal(
        0, 0.5, (items, 6)
    )
    liking = np.einsum("ij,ij->i", rng.normal(0, 0.2, (users + 1, 6))[user], traits[item])
    bias = rng.normal(0, 0.4, items)[item] + rng.normal(0, 0.4, users + 1)[user]
    rating = np.clip(np.rint(3.5 + bias + liking + rng.normal(0, 0.7, len(user))), 1, 5).astype(int)
    pd.DataFrame({"user_id": user, "item_id": item, "rating": rating}).to_csv(path, index=False)


def same_top_ten() -> str:
    """For 500 users of the current database, as shares for predictions and for recommendations."""
    query, same = ListQuery(), []
    with open_context(Settings()) as context:
        with context.database.connect() as connection:
            user_ids = stored_users.page(connection, 10**7)
        for user_id in np.random.default_rng(0).choice(user_ids, 500, replace=False).tolist():
            person = load_person(context, user_id, query)
            user, selection = person.user, selection_of(query, person.catalog)
            some, whole = (
                [rank(one, asked).items for one in (user.by_rating(user.sfr), user.recommender())]
                for asked in (selection, selection._replace(are_named=True))
            )
            same.append(np.equal(some, whole).all(axis=1))
    return "{:.1%}, {:.1%}".format(*np.mean(same, axis=0))


def requests(server: Server, reference: Server, heavy_user: int) -> dict[str, str]:
    """In turns with ml-1m's, so that a noisy moment hits both."""
    found, both = {}, (server, reference)
    pages = [one.json("/users?limit=1000")["users"][::2] for one in both]
    for route in ROUTES:
        paths = [[f"/users/{one['user_id']}/{route}" for one in page] for page in pages]
        times: tuple[list[float], list[float]] = [], []
        for start in range(0, 500, 50):
            for one, own in zip(both, times, strict=True):
                own += milliseconds(one.fetch, paths[one is reference][start : start + 50])
        (median, tail), usual = np.percentile(times[0], [50, 99]), np.median(times[1])
        found[f"{route}: median, p99, median over ml-1m's"] = (
            f"{median:.1f} ms, {tail:.1f} ms, {median / usual:.2f}"
        )
    heavy = milliseconds(server.fetch, [f"/users/{heavy_user}/predictions"] * 21)
    return found | {
        f"user with {HEAVY_RATINGS:,} ratings": f"{np.median(heavy):.0f} ms",
        "serving process": f"{server.process.memory_info().rss / 1e6:,.0f} MB",
    }


def measure(millions: int, reference: Server) -> dict[str, str]:
    with scratch_database() as folder:
        users = 20_000 * millions
        generate(folder / "ratings.csv", 1_000_000 * millions, 10_000 * millions, users)
        cost_of([*SFR, "import", "ratings", folder / "ratings.csv"])
        found = beside_others(folder) if millions <= _WITH_PEER_AND_DASK else alone()
        found["SQLite file"] = f"{(folder / 'sfr.db').stat().st_size / 1e6:,.0f} MB"
        with serve("--no-worker") as server:
            graph = server.json("/graph")
            found["items; users"] = "{items:,}; {users:,}".format(**graph)
            found["graph"] = f"{graph['size_bytes'] / 1e6:,.0f} MB"
            found |= requests(server, reference, users)
        return found | {"same top ten: predictions, recommendations": same_top_ten()}


if __name__ == "__main__":
    sizes = [int(one) for one in sys.argv[1:]] or [1, 10]
    with scratch_database() as scratch:
        fill(scratch, load_split("ml-1m"), None)
        with serve("--no-worker") as ml_1m:
            columns = [measure(one, ml_1m) for one in sizes]
    table(
        ["", *(f"{one} million" for one in sizes)],
        ([name, *(one.get(name, "") for one in columns)] for name in columns[0]),
    )
