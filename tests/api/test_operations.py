import json
import logging
import re
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from app.api.admission import WRITES
from app.logs import JsonFormatter
from tests.calls import ok, post_ratings, refused
from tests.loopback import wait_for

OPERATION_IDS = {
    *("list_predictions", "get_prediction", "list_recommendations", "list_interest_centers"),
    *("list_visitor_predictions", "get_visitor_prediction", "list_visitor_recommendations"),
    *("list_visitor_interest_centers", "put_rating", "get_rating", "delete_rating", "list_ratings"),
    *("post_ratings", "list_users", "erase_user", "get_scale", "put_scale", "search_items"),
    *("put_item", "get_item", "delete_item", "list_neighbors", "import_ratings", "import_items"),
    *("export_ratings", "export_items", "get_graph", "request_rebuild", "get_rebuild"),
    *("list_item_ratings", "exclude_user", "include_user", "list_exclusions"),
    *("post_events", "list_events", "delete_events", "import_events", "export_events"),
    *("merge_users", "list_similar_items", "list_trending", "export_recommendations"),
    *("check_health", "check_readiness", "get_metrics", "list_item_events", "list_exposure"),
    *("store_changes", "put_preference", "delete_preference", "list_preferences"),
    *("put_restrictions", "get_restrictions", "delete_restrictions"),
    *("import_preferences", "export_preferences", "import_restrictions", "export_restrictions"),
    *("get_page", "get_visitor_page", "put_shelf", "get_shelf", "delete_shelf", "list_shelves"),
    *("import_shelves", "export_shelves", "patch_item", "plan_import"),
    *("list_similar_users", "list_visitor_similar_users", "list_recommended_users"),
    *("export_recommended_users", "list_group_recommendations"),
}


def test_operations_keep_their_ids_and_are_described(api):
    paths = ok(api.get("/openapi.json"))["paths"]
    operations = [operation for path in paths.values() for operation in path.values()]
    assert {operation["operationId"] for operation in operations} == OPERATION_IDS
    assert all(operation["description"] for operation in operations)


def test_the_pages_need_nothing_from_elsewhere(api):
    for page in ("/", "/docs"):
        response = api.get(page)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        links = re.findall(r'(?:src|href)="([^"]+)"', response.text)
        assert links
        assert all("//" not in link and api.get(f"/{link}").status_code == 200 for link in links)
    refused(api.get("/static/..%2Fapplication.py"), 404)


def test_metrics(movies):
    movies.get("/users/u0/predictions")
    ok(post_ratings(movies, [("ann", "m0", 3)]))
    text = movies.get("/metrics").text
    assert 'route="/users/{user_id}/predictions",status="200"' in text
    for line in ("sfr_pending_changes 1.0", 'sfr_rebuilds_total{result="succeeded"} 1.0'):
        assert line in text.splitlines()
    assert "sfr_graph_age_seconds" in text
    assert 'sfr_solver_duration_seconds_count{method="sfr"}' in text


def test_an_unexpected_error_is_a_problem_and_a_log_line_with_the_request_id(
    api, monkeypatch, caplog
):
    monkeypatch.setattr("app.service.rebuilds.status.graph_status", lambda _: int("secret\nline"))
    caplog.handler.setFormatter(JsonFormatter())
    with caplog.at_level(logging.INFO, "app"):
        response = api.get("/graph", headers={"X-Request-ID": "trace-1"})
    assert "secret" not in refused(response, 500)
    assert response.headers["x-request-id"] == "trace-1"
    error, request = map(json.loads, caplog.text.splitlines())
    assert error["request_id"] == request["request_id"] == "trace-1"
    assert "ValueError" in error["exception"]
    assert (request["route"], request["status"]) == ("/graph", 500)
    assert '"' not in api.get("/healthz", headers={"X-Request-ID": '"'}).headers["x-request-id"]


def test_while_another_writer_is_busy_reads_go_on_and_writes_get_a_503(start_api, context):
    api = start_api(write_timeout=0.05)
    ok(post_ratings(api, [("ann", "a", 3)]))
    with context.writing():
        ok(api.get("/users/ann/predictions"))
        response = post_ratings(api, [("ann", "b", 3)])
    assert "busy" in refused(response, 503)
    assert response.headers["retry-after"] == "1"


def test_overload_is_refused_at_once_and_does_not_starve_reads(start_api, context):
    api = start_api(max_queue=2, write_timeout=30)
    with ThreadPoolExecutor(WRITES + 6) as pool:
        with context.writing():
            writes = [
                pool.submit(post_ratings, api, [(f"u{k}", "a", 3)]) for k in range(WRITES + 6)
            ]
            finished = as_completed(writes, timeout=20)
            for _ in range(4):
                assert "too many" in refused(next(finished).result(), 503)
            assert ok(api.get("/users"))["total"] == 0
        assert sum(write.result().is_success for write in writes) == WRITES + 2


@pytest.mark.parametrize(("workers", "closed"), [(1, 0), (2, 1)])
def test_a_process_with_a_queue_hands_connections_to_its_peers(
    start_api, context, monkeypatch, workers, closed
):
    monkeypatch.setattr("app.api.admission._WAITS_A_RECONNECT", 2)
    api = start_api(workers=workers, max_queue=3, write_timeout=30)
    with ThreadPoolExecutor(WRITES + 4) as pool, context.writing():
        writes = [pool.submit(post_ratings, api, [(f"u{k}", "a", 3)]) for k in range(WRITES + 4)]
        refused(next(as_completed(writes, timeout=20)).result(), 503)
    assert sum(one.result().headers.get("connection") == "close" for one in writes) == closed


@pytest.mark.parametrize(
    "path", ["/", "/healthz", "/users/u0/predictions", "/users/nobody/ratings"]
)
def test_head_answers_as_get_does(movies, path):
    head, get = movies.head(path), movies.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-length"] == get.headers["content-length"]


def test_head_does_not_run_a_whole_export(movies, monkeypatch):
    parts = []
    export = (parts.append(k) or b"x" for k in range(100))
    monkeypatch.setattr("app.service.transfers.exports.export", lambda *_: export)
    assert movies.head("/exports/ratings").headers["content-type"].startswith("text/csv")
    assert parts == [0]


def test_allow_lists_every_method(api):
    for path, allowed in {
        "/items/a%2Fb": "DELETE, GET, HEAD, PATCH, PUT",
        "/ratings": "POST",
    }.items():
        response = api.request("TRACE", path)
        refused(response, 405)
        assert response.headers["allow"] == allowed


@pytest.mark.parametrize("sent", ["", "/a/recs"], ids=["stripped", "kept"])
@pytest.mark.parametrize("by", ["setting", "header"])
def test_a_prefix_shows_in_links_and_opens_no_door(start_api, by, sent):
    api = start_api(api_key="key", read_api_key="read", root_path="a/recs/" * (by == "setting"))
    api.headers.update({"X-Forwarded-Prefix": "/a/recs" * (by == "header"), "X-API-Key": "key"})
    assert api.post(f"{sent}/graph/rebuilds").headers["location"] == "/a/recs/graph/rebuilds/1"
    assert ok(api.get(f"{sent}/openapi.json"))["servers"] == [{"url": "/a/recs"}]
    assert 'src="/a/recs/static/explorer.js"' in api.get(sent or "/").text
    assert ok(api.put(f"{sent}/items/a%2Fb", json={}))["item_id"] == "a/b"
    refused(api.get(f"{sent}/exports/ratings", headers={"X-API-Key": "read"}), 403)


@pytest.mark.parametrize("prefix", ["//elsewhere.example", '/"><script>', "/..", "https://x"])
def test_a_forwarded_prefix_that_is_no_plain_path_is_ignored(api, prefix):
    assert api.get("/", headers={"X-Forwarded-Prefix": prefix}).text == api.get("/").text


def test_a_prefix_named_like_a_route_is_not_taken_off_twice(start_api):
    ok(start_api(root_path="/recommendations").post("/recommendations", json={"ratings": []}))


def test_readiness_says_when_a_long_write_has_the_lock(api, context):
    assert ok(api.get("/readyz"))["writes"] == "ok"
    with context.writing():
        wait_for(lambda: ok(api.get("/readyz"))["writes"] == "busy", seconds=5)
