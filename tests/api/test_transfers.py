import csv
import io

import pytest

from app.files.execute import sorting
from tests.calls import ok, post_ratings, refused
from tests.samples import genre_rows

COUNTS = ("read", "stored", "replaced", "skipped")
AWKWARD = ["=1+1", "'=1+1", "''@x", "+1", "-1", "007", "a,b", 'say "hi"', "'plain", '="7"', "é;用"]


def load(api, text, **options):
    summary = ok(api.post("/imports/ratings", content=text, params=options))
    return tuple(summary[name] for name in COUNTS)


def stored(api):
    rows = list(csv.reader(io.StringIO(api.get("/exports/ratings").text)))[1:]
    return {(user, item): float(rating) for user, item, rating, _ in rows}


def test_the_later_timestamp_wins_or_else_the_later_row(api):
    header = "user,item,rating,timestamp\n"
    rows = "u,a,1,200\nu,a,2,100\nu,b,1,100\nu,b,2,100\nu,c,1,200\nu,c,2,\nu,d,1,300\n"
    assert load(api, header + rows) == (7, 4, 3, 0)
    assert list(stored(api).values()) == [1, 2, 2, 1]
    assert load(api, header + "u,a,5,199\nu,b,5,101\nu,c,5,1\nu,d,5,\nu,e,5,1\n") == (5, 1, 3, 1)
    assert list(stored(api).values()) == [1, 5, 5, 5, 5]
    assert ok(api.get("/graph"))["pending_changes"] == 8


def test_a_file_larger_than_one_part_of_the_sort(api, monkeypatch):
    monkeypatch.setattr(sorting, "PART_ROWS", 10)
    monkeypatch.setattr(sorting, "_CHUNK_ROWS", 77)
    rows = sorted(genre_rows(), key=lambda row: row[1]) + genre_rows(seed=1)
    latest = {(user, item): rating for user, item, rating in rows}
    text = "".join(f"{user},{item},{rating}\n" for user, item, rating in rows)
    assert load(api, text) == (len(rows), len(latest), len(rows) - len(latest), 0)
    assert stored(api) == latest


def test_a_bad_row_fails_everything_unless_it_may_be_skipped(api):
    text = "user,item,rating\nu,a,4\nu,b,lots\n\nu,c,4,5\nu,d,2\n"
    response = api.post("/imports/ratings?scale=0:10", content=text)
    assert "--skip-bad-rows" in refused(response, 422)
    assert [fault["location"] for fault in response.json()["errors"]] == ["line 3", "line 5"]
    assert (stored(api), ok(api.get("/scale"))["high"]) == ({}, 5)
    summary = ok(api.post("/imports/ratings?skip_bad_rows=true", content=text))
    assert [summary[name] for name in COUNTS] == [4, 2, 0, 2]
    assert summary["bad_rows"] == response.json()["errors"]
    assert ok(api.get("/items"))["total"] == 2


def test_a_dry_run_gives_the_real_counts_and_changes_nothing(api):
    ok(post_ratings(api, [("u", "a", 3)]))
    before = ok(api.get("/graph")), ok(api.get("/items")), stored(api)
    text = "u,a,9\nu,b,0\nu,c,7\n"
    assert load(api, text, dry_run=True, scale="1:10", missing=0) == (3, 1, 1, 1)
    assert (ok(api.get("/graph")), ok(api.get("/items")), stored(api)) == before
    assert load(api, text, scale="1:10", missing=0) == (3, 1, 1, 1)


def test_options_are_checked(api):
    ok(post_ratings(api, [("u", "a", 1)]))
    for query, cause in (
        ("scale=2:10", "stored ratings"),
        ("scale=ten", "LOW:HIGH"),
        ("scael=1:10", "scael"),
        ("encoding=rot13", "encoding"),
    ):
        assert cause in refused(api.post(f"/imports/ratings?{query}", content="u,b,3"), 422)
    assert "--data-binary" in refused(api.post("/imports/ratings", files={"f": b"u,b,3"}), 415)


def test_a_sites_export_brings_its_scale_and_titles(api):
    imdb = "Const,Your Rating,Date Rated,Title,IMDb Rating\ntt01,4,2020-01-02,Heat,8.3\n"
    assert "--user" in refused(api.post("/imports/ratings", content=imdb), 422)
    ok(post_ratings(api, [("u", "a", 3)]))
    assert "1:10" in refused(api.post("/imports/ratings?user=me", content=imdb), 422)
    ok(api.delete("/users/u"))
    assert ok(api.post("/imports/ratings?user=me", content=imdb))["scale"] == "1:10"
    assert ok(api.get("/users/me/ratings/tt01"))["title"] == "Heat"


def test_a_catalog_sets_only_the_fields_that_it_has(api):
    ok(api.put("/items/a", json={"title": "Old", "tags": ["x"], "hidden": True}))
    summary = ok(api.post("/imports/items", content="id,title\na,New\nb,Other\n"))
    assert [summary[name] for name in COUNTS] == [2, 1, 1, 0]
    item = ok(api.get("/items/a"))
    assert (item["title"], item["tags"], item["hidden"]) == ("New", ["x"], True)


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_exports_import_back_unchanged(api, sfr, tmp_path, format):
    ok(api.put("/scale", json={"low": -10, "high": 10}))
    ok(post_ratings(api, [(text, text, -1 / 3) for text in AWKWARD]))
    load(api, "undated,item,0\n")
    for k, text in enumerate([*AWKWARD, "two\r\nlines", "(no genres listed)"]):
        fields = {
            "title": text,
            "tags": [text.replace("\r\n", ""), "b"][: k % 3],
            "hidden": k % 2 == 0,
        }
        ok(api.put(f"/items/{k}", json=fields))
    copy = f"--database-url=sqlite:///{tmp_path}/copy.db"
    assert sfr("scale", "-10:10", copy).output == "-10:10\n"
    for kind in ("ratings", "items"):
        file = tmp_path / f"{kind}.{format}"
        file.write_bytes(api.get(f"/exports/{kind}", params={"format": format}).content)
        assert sfr("import", kind, file, copy).exit_code == 0
        again = tmp_path / f"again.{format}"
        assert sfr("export", kind, again, copy).exit_code == 0
        assert again.read_bytes() == file.read_bytes()


def test_no_exported_text_starts_a_formula(api):
    ok(post_ratings(api, [(text, text, 3) for text in AWKWARD]))
    ok(api.put("/items/t", json={"title": "=1+1", "tags": ["@a"]}))
    for kind in ("ratings", "items"):
        cells = [
            c for row in csv.reader(io.StringIO(api.get(f"/exports/{kind}").text)) for c in row
        ]
        assert "'=1+1" in cells
        assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
