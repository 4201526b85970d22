"""Growth from 1 to 10 million generated ratings, through the real commands, beside LensKit."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import SFR, cost_of, milliseconds, scratch_database, serve, table

HEAVY_RATINGS = 10_000
_GENRES = 200
_WITH_LENSKIT = """
import sys, pandas
from lenskit.data import from_interactions_df
from lenskit.knn import ItemKNNScorer
ItemKNNScorer(max_nbrs=20, save_nbrs=500).train(from_interactions_df(pandas.read_csv(sys.argv[1])))
"""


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


def measure(ratings: int, items: int, users: int) -> dict[str, str]:
    with scratch_database() as folder:
        generate(folder / "ratings.csv", ratings, items, users)
        cost_of([*SFR, "import", "ratings", folder / "ratings.csv"])
        rebuild = cost_of([*SFR, "rebuild"])
        peer = cost_of([sys.executable, "-c", _WITH_LENSKIT, folder / "ratings.csv"])
        with serve("--no-worker") as server:
            graph, page = server.json("/graph"), server.json("/users?limit=1000")["users"]
            routes = ("predictions", "interest-centers")
            paths = [f"/users/{one['user_id']}/{route}" for one in page for route in routes]
            times, centers = np.reshape(milliseconds(server.fetch, paths), (-1, 2)).T
            heavy = milliseconds(server.fetch, [f"/users/{users}/predictions"] * 21)
            memory = server.process.memory_info().rss / 1e6
        slower, larger = rebuild.seconds / peer.seconds, rebuild.megabytes / peer.megabytes
        return {
            "ratings; items; users": "{ratings:,}; {items:,}; {users:,}".format(**graph),
            "`sfr rebuild`": f"{rebuild.seconds:.0f} s, {rebuild.megabytes:,.0f} MB",
            "LensKit: load and fit": f"{peer.seconds:.0f} s, {peer.megabytes:,.0f} MB",
            "ratio of time, of memory": f"{slower:.2f}, {larger:.2f}",
            "graph": f"{graph['size_bytes'] / 1e6:.0f} MB",
            "SQLite file": f"{(folder / 'sfr.db').stat().st_size / 1e6:.0f} MB",
            "request: median, p99": "{:.1f} ms, {:.1f} ms".format(*np.percentile(times, [50, 99])),
            "interest centers, beside that": f"{np.median(centers) / np.median(times):.2f}",
            f"user with {HEAVY_RATINGS:,} ratings": f"{np.median(heavy):.0f} ms",
            "serving process": f"{memory:.0f} MB",
        }


if __name__ == "__main__":
    small, large = measure(1_000_000, 10_000, 20_000), measure(10_000_000, 100_000, 200_000)
    table(["", "1 million", "10 million"], ([name, small[name], large[name]] for name in small))
