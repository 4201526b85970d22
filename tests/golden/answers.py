"""The orders, scores, centers and sentences that a service gives to a fixed set of requests.

After a change that is meant to alter them, record them again and read the difference:

    python -m tests.golden.answers
"""

import json
import tempfile
from pathlib import Path

from fastapi.testclient import TestClient

from app.api import create_app
from app.service.context import open_context
from app.settings import Settings
from tests.calls import ok, rebuild
from tests.golden.sites import SITES

USERS = ["u1", "u5", "u20", "u34", "u75", "u118"]
FOR_A_USER = [
    "predictions?limit=3",
    "recommendations?limit=6",
    "recommendations?limit=4&diversity=0.5",
    "recommendations?limit=3&repeats=include",
    "recommendations?limit=3&repeats=only",
    "recommendations?limit=3&series=next",
    "recommendations?limit=3&like={item}",
    "interest-centers",
]
FOR_NOBODY = [
    "/trending?limit=5",
    "/items/{item}/similar?limit=5",
    "/users/nobody/recommendations?limit=5&allow_unknown=true",
]
LISTS = ["predictions", "recommendations", "rated", "discovered", "trending", "similar"]


def answers(api, users=USERS):
    """For each request, a row for each entry: its id, its number and its sentence."""
    item = ok(api.get("/items?limit=3"))["items"][-1]["item_id"]
    paths = [f"/users/{user}/{route}" for user in users for route in FOR_A_USER] + FOR_NOBODY
    found = {}
    for path in (one.format(item=item) for one in paths):
        answer = ok(api.get(path))
        found[path] = [row(entry) for name in LISTS for entry in answer.get(name, ())]
    return found


def row(entry):
    number = next(entry[name] for name in ("score", "share", "rating") if name in entry)
    sentence = entry.get("reason") or entry.get("text") or entry["explanation"]["text"]
    return [entry["item_id"], number, sentence]


def answers_of(site, folder):
    settings = Settings(database_url=f"sqlite:///{folder}/{site}.db", cache_dir=folder)
    with open_context(settings) as context, TestClient(create_app(settings)) as api:
        for route, content in SITES[site]().items():
            ok(api.post(f"/imports/{route}", content=content))
        rebuild(context)
        return answers(api)


def file_of(site):
    return Path(__file__).with_name(f"{site}.json")


def save(found, path):
    """Write JSON with a line for each entry, so that a difference is easy to read."""
    blocks = [
        f"{json.dumps(request)}: [" + ",".join(f"\n  {json.dumps(one)}" for one in rows) + "]"
        for request, rows in found.items()
    ]
    path.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    for name in SITES:
        with tempfile.TemporaryDirectory() as scratch:
            save(answers_of(name, Path(scratch)), file_of(name))
