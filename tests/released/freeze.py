"""Record the installed code as a release: `python -m tests.released.freeze FOLDER`."""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from fastapi.testclient import TestClient

from app.api import create_app
from app.core import DefaultConfig, PaperConfig
from app.core.events import KINDS
from app.service.context import open_context
from app.settings import Settings
from tests.calls import GENRES, ok, post_events, rebuild
from tests.released.surface import SURFACES
from tests.samples import genre_rows

CALLS = [
    *(f"/users/u0/predictions?limit=4&method={method}" for method in ("sfr", "hcp", "knn")),
    "/users/u0/predictions/m2",
    "/users/u0/recommendations?limit=3",
    "/users/u0/interest-centers",
    "/users/u0/ratings",
    "/items?include_hidden=true",
    "/items?variant_of=m3",
    "/items/m0/neighbors",
    "/scale",
    "/users/u1/events",
    "/exclusions",
    "/users/u3/preferences",
    "/users/u3/restrictions",
    "/shelves",
]
EXPORTS = ["/exports/ratings", "/exports/events", "/exports/items"]
EXPORTS += ["/exports/preferences", "/exports/restrictions", "/exports/shelves"]
SHELF = {
    "source": "recommendations",
    "limit": 4,
    "fields": ["year"],
    "pin": [{"item_id": "m0", "position": 1, "until": "2027-01-01"}],
    "boost": [{"tag": ["Comedy"], "factor": 2}],
    "promote": [{"tag": ["Drama"], "share": 0.25, "from": "2024-01-01"}],
    "cap": [{"attribute": "year", "max": 2}],
    "control": 0.1,
}


def freeze(folder):
    folder.mkdir()
    for name, describe in SURFACES.items():
        _write(folder / f"{name}.json", describe())
    for config in (DefaultConfig(), PaperConfig()):
        _freeze_database(folder / f"{config.profile}.sqlite", config)


def _freeze_database(path, config):
    """A database with a built graph, and beside it what the release answered from it."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = Settings(database_url=f"sqlite:///{scratch}/sfr.db", cache_dir=scratch)
        with TestClient(create_app(settings)) as api, open_context(settings) as context:
            rows = enumerate(genre_rows(users=40, items=12, density=0.6))
            lines = "".join(f"{u},{i},{r},{1_700_000_000 + k}\n" for k, (u, i, r) in rows)
            ok(api.post("/imports/ratings", content="user,item,rating,timestamp\n" + lines))
            for k in range(12):
                fields = {"title": f"Amélie {k}", "tags": [GENRES[k % 3]], "hidden": k == 11}
                ok(api.put(f"/items/m{k}", json=fields))
            attributes = {"year": 2001, "code": "007", "new": True, "cast": ["Tautou", "Rufus"]}
            ok(api.put("/items/m0", json={"attributes": attributes}))
            part = {"description": "A waitress, in Paris.", "series": "Amélie", "position": 2}
            ok(api.put("/items/m1", json=part))
            ok(post_events(api, [("u1", f"m{k}", kind, 1.7e9) for k, kind in enumerate(KINDS)]))
            ok(post_events(api, [("u1", "m2", "use", 1.6e9 + 1e5 * k, k) for k in range(3)]))
            ok(api.put("/items/m3-xl", json={"variant_of": "m3", "attributes": {"size": "XL"}}))
            ok(api.put("/users/u2/exclusion"))
            ok(api.put("/users/u3/preferences/m0", json={"want": "less", "timestamp": 1.7e9}))
            ok(
                api.put(
                    "/users/u3/restrictions", json={"exclude_tag": ["Drama"], "where": ["year!=1"]}
                )
            )
            ok(api.put("/shelves/home", json=SHELF))
            rebuild(context, config)
            answers = {call: ok(api.get(call)) for call in CALLS}
            answers |= {call: api.get(call).text for call in EXPORTS}
        with closing(sqlite3.connect(f"{scratch}/sfr.db")) as database:
            database.execute("PRAGMA journal_mode = DELETE")
            database.execute("PRAGMA page_size = 512")
            database.execute("VACUUM INTO ?", [str(path)])
    _write(path.with_suffix(".answers.json"), answers)


def _write(path, content):
    """One line for each top-level entry: the files are read by tests, and never edited."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
