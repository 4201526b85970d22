"""Several real processes on one database."""

import json
import random
import re
import signal
import socket
import sys
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx2
import psutil
import pytest

from app.api.answers import BASIC_MEDIA_TYPE
from app.service.context import open_context
from app.settings import Settings
from tests.api.test_operations import OPERATION_IDS
from tests.calls import load_genres, ok, post_ratings
from tests.loopback import wait_for
from tests.running import is_gone
from tests.samples import genre_rows


def test_replicas_start_at_once_and_rebuild_once_by_themselves(database_url, processes):
    servers = [processes.start_server(rebuild_delay=1) for _ in range(3)]
    for server in servers:
        server.when_ready()
    ok(post_ratings(servers[0], genre_rows()))
    for server in servers:
        wait_for(lambda server=server: ok(server.get("/users/u0/predictions"))["graph_version"])
    assert sum(server.process.log.read_text().count("rebuild started") for server in servers) == 1


@pytest.mark.proof
def test_no_answer_fails_or_mixes_graphs_through_many_swaps(database_url, processes):
    """The probe's ratings never change, so each graph has exactly one right answer for them."""
    servers = [processes.start_server(auto_rebuild=False) for _ in range(2)]
    ok(
        post_ratings(
            servers[0].when_ready(), [*genre_rows(), ("probe", "m0", 5), ("probe", "m1", 1)]
        )
    )
    servers[1].when_ready().rebuild()
    answers, done = defaultdict(set), threading.Event()

    def read(server):
        for _ in range(20_000):
            response = server.get("/users/probe/predictions", params={"item": ["m2", "m3", "m4"]})
            answers[ok(response)["graph_version"]].add(response.text)
            ok(server.get("/users/probe/interest-centers"))
            ok(server.get("/users/probe/recommendations"))
            if done.is_set():
                return

    def churn(server, rng):
        for _ in range(20_000):
            # These ids sort before the others, so each new graph shifts every index.
            user, item = f"u{rng.randrange(120)}", f"a{rng.randrange(9)}"
            ok(post_ratings(server, [(user, one, rng.randint(1, 5)) for one in (item, "m3")]))
            doomed = rng.choice([f"/items/a{rng.randrange(9)}", f"/users/{user}/ratings/m2"])
            assert server.delete(doomed).status_code in (204, 404)
            if done.wait(0.01):
                return

    with ThreadPoolExecutor(6) as pool:
        jobs = [pool.submit(read, server) for server in servers * 2]
        jobs += [pool.submit(churn, server, random.Random(k)) for k, server in enumerate(servers)]
        try:
            for _ in range(15):
                assert servers[0].rebuild()["status"] == "succeeded"
        finally:
            done.set()
    for job in jobs:
        job.result()
    assert {len(texts) for texts in answers.values()} == {1}
    assert len({json.loads(text)["predictions"][0]["rating"] for (text,) in answers.values()}) > 8


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_finishes_requests_and_leaves_no_child(database_url, processes, workers):
    server = processes.serve("--workers", workers)
    children = server.process.children(recursive=True)
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as client:
        head = "POST /imports/ratings HTTP/1.1\r\nHost: localhost\r\nContent-Length: 5\r\n"
        client.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
        assert b" 100 " in client.recv(1000)
        server.process.send_signal(signal.SIGTERM)
        with pytest.raises(psutil.TimeoutExpired):
            server.process.wait(1.5)
        client.sendall(b"u,i,3")
        assert b" 200 " in client.recv(1000)
    assert server.process.wait(30) == 0
    assert len(children) >= workers
    wait_for(lambda: all(map(is_gone, children)), seconds=5)


def test_processes_share_a_graph_and_metrics_log_no_key_and_end_with_their_server(processes):
    server = processes.serve("--workers", 2, api_key="hunter2")
    server.headers.update({"X-API-Key": "hunter2", "Connection": "close"})
    with open_context(Settings()) as context:
        load_genres(server, context)
    sent = []

    def graphs_mapped():
        with ThreadPoolExecutor(4) as pool:
            sent.extend(
                pool.map(lambda _: ok(server.get("/users/u0/predictions?shelf=home")), range(12))
            )
        maps = [
            region.path for child in server.process.children() for region in child.memory_maps()
        ]
        return [path for path in maps if re.search(r"/cache/\w+/\d+\.", path)]

    wait_for(lambda: len(graphs_mapped()) == 2)
    assert len(set(graphs_mapped())) == 1
    line = f'route="/users/{{user_id}}/predictions",status="200"}} {len(sent)}.0'
    wait_for(lambda: line in server.get("/metrics").text, seconds=10)
    assert f'sfr_shelf_lists_total{{shelf="home"}} {len(sent)}.0' in server.get("/metrics").text
    log = server.process.log.read_text()
    assert "hunter2" not in log
    assert all(json.loads(event)["level"] == "info" for event in log.splitlines())

    children = server.process.children(recursive=True)
    server.process.kill()
    assert len(children) >= 3
    wait_for(lambda: all(map(is_gone, children)))


def test_abandoned_exports_free_their_slots(database_url, processes, sfr, large_file):
    sfr("import", "ratings", large_file)
    server = processes.serve("--no-worker")

    def began():
        with server.stream("GET", "/exports/ratings?format=jsonl") as response:
            return response.status_code == httpx2.codes.OK

    for _ in range(30):  # More than the pool has connections.
        wait_for(began, seconds=10)
    assert ok(server.get("/users"))["total"] == 3000
    assert '"error"' not in server.process.log.read_text()


def in_one_view(spec, view):
    """The operations of one view. Schemathesis does not tell media types by their parameters."""
    for operations in spec["paths"].values():
        for method, operation in list(operations.items()):
            content = operation["responses"].get("200", {}).get("content", {})
            basic = content.pop(BASIC_MEDIA_TYPE, None)
            for parameter in operation["parameters"] if basic else ():
                if parameter["name"] == "view":
                    parameter.update(required=True, schema={"type": "string", "enum": [view]})
            if view == "basic" and basic:
                content["application/json"] = basic
            elif view == "basic":
                del operations[method]
    return spec


@pytest.mark.proof
@pytest.mark.parametrize("view", ["full", "basic"])
def test_schemathesis_finds_no_500_and_no_response_off_its_schema(database_url, processes, view):
    server = processes.serve(rebuild_delay=1)
    ok(post_ratings(server, [(user[1:], item[1:], rating) for user, item, rating in genre_rows()]))
    server.rebuild()
    Path("spec.json").write_text(json.dumps(in_one_view(ok(server.get("/openapi.json")), view)))
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance"
    options = f"--checks={checks} --seed=1 --max-examples=25 --phases=examples,coverage,fuzzing"
    # A request that leaves `view` out would get the other schema.
    options += " --mode=positive" * (view == "basic")
    command = [
        sys.executable,
        "-m",
        "schemathesis.cli",
        "run",
        "spec.json",
        f"--url={server.base_url}",
    ]
    run = processes.run([*command, *options.split(), "--generation-database=none", "--no-color"])
    assert run.wait(900) == 0, run.log.read_text()
    assert f"Tested: {len(OPERATION_IDS) if view == 'full' else 6}" in run.log.read_text()
