"""A replica whose database goes back in time, and whose counters then catch up."""

import pytest
from sqlalchemy import select

from app.store import schema, state
from tests.calls import ids, ok, post_ratings, rebuild


def saved(context):
    with context.database.begin("snapshot") as connection:
        tables = schema.metadata.sorted_tables
        return {table: connection.execute(select(table)).mappings().all() for table in tables}


def restore(context, tables):
    with context.database.begin("write") as connection:
        for table, rows in tables.items():
            connection.execute(table.delete())
            if rows:
                connection.execute(table.insert(), [dict(row) for row in rows])


@pytest.mark.parametrize("edits", [1, 3, 5], ids=["behind", "level", "ahead"])
def test_a_replica_answers_as_a_new_one_does(movies, context, start_api, edits):
    replica, backup = start_api(), saved(context)
    for k in range(3):
        ok(post_ratings(movies, [(f"u{user}", f"lost{k}", 5) for user in range(30)]))
    rebuild(context)
    assert "lost0" in replica.get("/items").text

    restore(context, backup)
    ok(post_ratings(movies, [("ann", "novelty", 5), ("ann", "m0", 5)]))
    for k in range(1, edits):
        ok(movies.put(f"/items/m{k}", json={"hidden": True}))
    assert rebuild(context).graph_version == 2
    fresh = start_api()
    for path in ("/items", "/users/ann/recommendations?limit=50", "/readyz"):
        assert ok(replica.get(path)) == ok(fresh.get(path))
    assert "lost0" not in replica.get("/items").text


def test_a_replica_goes_back_to_before_the_first_graph(api, context):
    backup = saved(context)
    ok(post_ratings(api, [("ann", "a", 5), ("bo", "b", 1)]))
    rebuild(context)
    assert ok(api.get("/readyz"))["graph_version"] == 1
    restore(context, backup)
    assert ok(api.get("/readyz"))["graph_version"] is None
    assert ok(api.get("/items"))["items"] == []


def test_a_replica_that_slept_through_many_edits_catches_up(api, start_api, context, monkeypatch):
    monkeypatch.setattr(state, "KEPT_REVISIONS", 2)
    replica = start_api()
    for item in "abcde":
        ok(api.put(f"/items/{item}", json={}))
    assert ids(ok(replica.get("/items"))["items"]) == [*"abcde"]
    assert len(saved(context)[schema.item_history]) == 3
