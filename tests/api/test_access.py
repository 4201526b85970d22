from tests.calls import ok, post_ratings, refused, visitor

FULL, READ = {"Authorization": "Bearer full-key"}, {"X-API-Key": "read-key"}
PUBLIC = {"/healthz", "/readyz"}


def test_every_operation_asks_for_the_right_key(start_api):
    api = start_api(api_key="full-key", read_api_key="read-key")
    reads = {"/predictions", "/predictions/{item_id}", "/recommendations", "/interest-centers"}
    reads |= {"/page", "/similar"}
    paths = ok(api.get("/openapi.json"))["paths"]
    for template, operations in paths.items():
        path = template.format(user_id="u", item_id="i", rebuild_id=1, name="n")
        for method in operations:
            keys = [{}, {"X-API-Key": "full-kez"}, {"Authorization": "Basic full-key"}, READ, FULL]
            statuses = [api.request(method, path, headers=key).status_code for key in keys]
            readable = (method == "get" and "exports" not in path) or template in reads
            expected = (
                [None] * 5 if path in PUBLIC else [401] * 3 + [None if readable else 403, None]
            )
            assert [s if s in (401, 403) else None for s in statuses] == expected, (method, path)
    refused(api.get("/%65xports/ratings", headers=READ), 403)
    refused(api.get("/users", headers={"X-API-Key": "é".encode()}), 401)
    assert api.get("/docs").status_code == 200


def test_with_no_key_other_origins_can_neither_read_nor_write(api):
    for foreign in (
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://testserver:81"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Origin": "http://rebound.example", "X-Forwarded-Host": "rebound.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ):
        refused(api.get("/users", headers=foreign), 403)
        response = api.post("/imports/ratings", content="u,i,3", headers=foreign)
        refused(response, 403)
        assert "access-control-allow-origin" not in response.headers
    for own in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
        assert ok(api.get("/users", headers={"Host": own, "Origin": f"http://{own}"}))["total"] == 0


def test_configured_origins_and_hosts_are_let_in(start_api):
    api = start_api(cors_origins="https://shop.example", allowed_hosts="recs.example")
    headers = {"Origin": "https://shop.example", "Host": "recs.example"}
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "content-type",
    }
    for response in (
        api.options("/ratings", headers=headers | asking),
        api.get("/users", headers=headers),
    ):
        assert response.status_code == 200
        assert response.headers["access-control-allow-origin"] == "https://shop.example"
    refused(api.get("/users", headers={"Origin": "https://other.example"}), 403)


def test_limits(start_api):
    api = start_api(max_body_bytes=1_000_000, max_upload_bytes=100, max_ratings_per_user=2)
    json = {"content-type": "application/json"}
    assert "SFR_MAX_BODY_BYTES" in refused(api.post("/ratings", content=b" " * 1_000_001), 413)
    refused(api.post("/ratings", content=iter([b" " * 600_000] * 2), headers=json), 413)
    assert "SFR_MAX_UPLOAD_BYTES" in refused(api.post("/imports/items", content=b"x" * 101), 413)
    assert "nested" in refused(api.post("/ratings", content=b"[" * 100_000, headers=json), 422)
    ok(api.put("/items/a", json={"title": '\\"' + "[" * 100}))
    assert "Content-Type" in refused(api.post("/ratings", content=b'{"ratings": []}'), 415)
    assert "10000" in refused(post_ratings(api, [("u", "i", 3)] * 10_001), 422)
    assert "1000" in refused(api.get("/users?limit=1001"), 422)
    refused(api.post("/predictions?limit=1000&explain=51", json=visitor()), 422)
    for response in (
        post_ratings(api, [("u", item, 3) for item in "abc"]),
        api.post("/imports/ratings", content="u,a,3\nu,b,3\nu,c,3"),
        api.post("/predictions", json=visitor(a=1, b=1, c=1)),
    ):
        assert "SFR_MAX_RATINGS_PER_USER" in refused(response, 422)
    assert ok(api.get("/users"))["total"] == 0
