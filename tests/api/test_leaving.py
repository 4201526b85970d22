"""Long requests stop once their client has left."""

import socket
import threading
from urllib.request import urlopen

import pytest

from app.abandoning import client_left
from app.files.formats import records
from app.service.answers import newsletter
from app.settings import Settings
from app.store import bulk
from tests.calls import ok
from tests.running import serving_in_a_thread

RATINGS = "".join(f'{{"user": "new{k}", "item": "m0", "rating": 3}}\n' for k in range(50))


@pytest.mark.parametrize(
    ("request_line", "module", "step"),
    [
        ("GET /exposure", newsletter, "person_of"),
        ("GET /exports/recommendations", newsletter, "_rows"),
        ("GET /exports/recommendations?format=jsonl", newsletter, "_rows"),
        ("POST /imports/ratings?dry_run=true", records, "learn_shape"),
        ("POST /imports/ratings?dry_run=true", bulk, "merge"),
    ],
)
def test_no_step_follows_the_one_during_which_the_client_left(
    movies, monkeypatch, caplog, request_line, module, step
):
    users = ok(movies.get("/users"))["total"]
    original, began, steps = getattr(module, step), threading.Event(), []

    def until_the_client_has_left(*arguments):
        began.set()
        steps.append(client_left.get().wait(30))
        return original(*arguments)

    body = RATINGS if request_line.startswith("POST") else ""
    head = f"{request_line} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
    with serving_in_a_thread(Settings()) as server:  # Its end waits for the request.
        monkeypatch.setattr("app.files.execute.sorting.PART_ROWS", 10)
        monkeypatch.setattr(module, step, until_the_client_has_left)
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall((head + body).encode())
            assert began.wait(30)
    assert steps == [True]
    assert ok(movies.get("/users"))["total"] == users
    assert [one.message for one in caplog.records if one.levelname == "ERROR"] == []


def test_a_real_import_is_finished_without_its_client(api, monkeypatch):
    began, left, merge = threading.Event(), threading.Event(), bulk.merge

    def once_the_client_has_left(*arguments):
        began.set()
        assert left.wait(30)
        return merge(*arguments)

    head = f"POST /imports/ratings HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(RATINGS)}"
    with serving_in_a_thread(Settings()) as server:
        monkeypatch.setattr("app.files.execute.sorting.PART_ROWS", 10)
        monkeypatch.setattr(bulk, "merge", once_the_client_has_left)
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall(f"{head}\r\n\r\n{RATINGS}".encode())
            assert began.wait(30)
        # The server sees the closed connection before it answers on a later one.
        urlopen(f"http://127.0.0.1:{server.port}/healthz").close()
        left.set()
    assert ok(api.get("/users"))["total"] == 50
