import json
import logging
import re
from concurrent.futures import ThreadPoolExecutor, as_completed

from app.logs import JsonFormatter
from tests.calls import ok, post_ratings, refused

OPERATION_IDS = {
    *("list_predictions", "get_prediction", "list_recommendations", "list_interest_centers"),
    *("list_visitor_predictions", "get_visitor_prediction", "list_visitor_recommendations"),
    *("list_visitor_interest_centers", "put_rating", "get_rating", "delete_rating", "list_ratings"),
    *("post_ratings", "list_users", "erase_user", "get_scale", "put_scale", "search_items"),
    *("put_item", "get_item", "delete_item", "list_neighbors", "import_ratings", "import_items"),
    *("export_ratings", "export_items", "get_graph", "request_rebuild", "get_rebuild"),
    *("check_health", "check_readiness", "get_metrics"),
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
    with ThreadPoolExecutor(10) as pool:
        with context.writing():
            writes = [pool.submit(post_ratings, api, [(f"u{k}", "a", 3)]) for k in range(10)]
            finished = as_completed(writes, timeout=20)
            for _ in range(4):
                assert "too many" in refused(next(finished).result(), 503)
            assert ok(api.get("/users"))["total"] == 0
        assert sum(write.result().is_success for write in writes) == 6
