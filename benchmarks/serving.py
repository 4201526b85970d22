"""The real service on ml-1m: its error through HTTP, its latency, and load from wrk on loopback."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode

import numpy as np

from app.evaluation.accuracy import rmse
from app.evaluation.split import Split
from benchmarks import peers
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

LOAD_SECONDS = 20
_RANDOM_USERS = """
request = function() return wrk.format("GET", "/users/" .. math.random(6040) .. "/predictions") end
done = function(run, latency)
  local e = run.errors
  print("result", run.requests / run.duration * 1e6, latency:percentile(50) / 1e3,
    latency:percentile(99) / 1e3, e.connect + e.read + e.write + e.status + e.timeout)
end
"""


def error_through_http(server: Server, split: Split) -> float:
    predicted = np.empty(len(split.truth))
    for user_id, positions in split.positions_by_user().items():
        items = [split.item_ids[k] for k in positions]
        query = urlencode({"item": items, "explain": 0}, doseq=True)
        entries = server.json(f"/users/{user_id}/predictions?{query}")["predictions"]
        ratings = {entry["item_id"]: entry["rating"] for entry in entries}
        predicted[positions] = [ratings[item] for item in items]
    return rmse(predicted, split.truth)


def latencies(server: Server, split: Split) -> Iterator[list[str]]:
    users = np.random.default_rng(0).permutation(len(split.train.user_ids))[:2000].tolist()
    dataset = peers.lenskit_dataset(split.train)
    peer = milliseconds(
        peers.lenskit_scoring(dataset, peers.lenskit_knn(dataset, 500), users), users
    )
    server.connection.close()  # It has been idle for longer than the server keeps it.
    for route in ("predictions", "recommendations", "interest-centers"):
        paths = [f"/users/{split.train.user_ids[user]}/{route}" for user in users]
        median, tail = np.percentile(milliseconds(server.fetch, paths), [50, 99])
        yield [route, f"{median:.1f}", f"{tail:.1f}", f"{median / np.median(peer):.1f}"]


def load(server: Server, script: Path, *, rebuilding: bool) -> list[str]:
    address = f"http://127.0.0.1:{server.connection.port}"
    command = ["wrk", "-t1", "-c16", f"-d{LOAD_SECONDS}s", "-s", str(script), address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk:
        while rebuilding and wrk.poll() is None:  # One is always waiting behind the running one.
            server.connection.close()
            server.fetch("/graph/rebuilds", "POST")
            time.sleep(0.5)
        output = wrk.communicate()[0]
    rate, median, tail, errors = map(float, re.split(r"result", output)[1].split())
    return [
        "rebuilding" if rebuilding else "idle",
        f"{rate:.0f}",
        f"{median:.1f}",
        f"{tail:.1f}",
        f"{errors:.0f}",
    ]


def main() -> None:
    if not shutil.which("wrk"):
        sys.exit("this benchmark needs wrk")
    split = load_split("ml-1m")
    train = split.train
    with scratch_database() as folder:
        if sys.argv[1:]:
            os.environ["SFR_DATABASE_URL"] = sys.argv[1]
        rows = zip(train.users, train.items, train.values, strict=True)
        lines = (f"{train.user_ids[u]},{train.item_ids[i]},{r}\n" for u, i, r in rows)
        (folder / "train.csv").write_text("".join(lines))
        (folder / "load.lua").write_text(_RANDOM_USERS)
        cost_of([*SFR, "import", "ratings", folder / "train.csv"])
        cost_of([*SFR, "rebuild"])
        with serve() as server:
            print(f"RMSE through HTTP: {error_through_http(server, split):.4f}")
            table(
                ["route", "median, ms", "p99, ms", "median / LensKit's call"],
                latencies(server, split),
            )
        with serve("--workers=2") as server:
            time.sleep(10)  # Until the second process is up too.
            runs = (load(server, folder / "load.lua", rebuilding=busy) for busy in (False, True))
            table(["worker", "requests/s", "median, ms", "p99, ms", "errors"], runs)


if __name__ == "__main__":
    main()
