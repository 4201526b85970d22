"""What a change of items costs a replica, and that a request never does the heavy part."""

import threading

import pytest

from app.core.graph.content import ContentModel
from app.service.catalog import linking
from app.store import state
from tests.calls import ids, ok, post_ratings, rebuild, visitor

ACTION_FAN = visitor(m0=5, m3=5, m6=5, m1=1, m4=1, m7=1)


class TextWork:
    """Counts hashed texts and fitted regressions, and can hold up the background's."""

    def __init__(self, monkeypatch):
        self.in_requests, self.in_background = [], []
        self.may_go_on, self.has_begun = threading.Event(), threading.Event()
        self.may_go_on.set()
        monkeypatch.setattr(linking, "features_of", self._counted("hash", linking.features_of))
        monkeypatch.setattr(ContentModel, "fit", self._counted("fit", ContentModel.fit))

    def _counted(self, name, work):
        def counted(*arguments):
            if threading.current_thread().name != "relinker":
                self.in_requests.append(name)
                return work(*arguments)
            self.in_background.append(name)
            self.has_begun.set()
            assert self.may_go_on.wait(30)
            return work(*arguments)

        return counted


@pytest.fixture
def work(movies, monkeypatch):
    """The movies, treated as a large catalog is."""
    ok(movies.get("/items"))
    monkeypatch.setattr("app.service.catalog.live._RELINKED_AT_ONCE", 0)
    monkeypatch.setattr("app.service.catalog.live.SMALL_CATALOG", 0)
    monkeypatch.setattr(linking, "_EDITS_AT_ONCE", 3)
    counted = TextWork(monkeypatch)
    yield counted
    counted.may_go_on.set()


def settle(api):
    api.app_state["context"].live._relinker.wait()


def predicted(api, item):
    return ok(api.post(f"/predictions/{item}", json=ACTION_FAN))


def everything(api):
    return ok(api.post("/predictions?limit=99", json=ACTION_FAN))


def feed(api, in_stock):
    rows = "".join(f"m{k},{str(k in in_stock).lower()}\n" for k in range(30))
    ok(api.post("/imports/items?attributes=in_stock", content=f"id,in_stock\n{rows}"))


def test_a_stock_feed_shows_at_once_and_touches_no_text(movies, work):
    for in_stock in ({1, 2}, {2, 5}):
        feed(movies, in_stock)
        listed = ok(movies.get("/items?where=in_stock=true"))["items"]
        assert {*ids(listed)} == {f"m{k}" for k in in_stock}
    ok(movies.put("/items/m2", json={"hidden": True}))
    assert ids(ok(movies.get("/trending?where=in_stock=true"))["trending"]) == ["m5"]
    settle(movies)
    assert work.in_requests == work.in_background == []


def test_a_row_that_changes_nothing_makes_no_revision(movies, context):
    def revision():
        with context.database.connect() as connection:
            return state.read(connection).items_revision

    feed(movies, {1})
    ok(movies.put("/items/x", json={"attributes": {"a": 1, "b": [1]}}))
    before = revision()
    feed(movies, {1})
    ok(movies.put("/items/x", json={"attributes": {"b": [1], "a": 1}}))
    assert revision() == before
    ok(movies.put("/items/x", json={"attributes": {"b": [True], "a": 1}}))
    assert revision() != before


def test_many_new_texts_are_placed_in_the_background_and_a_single_one_at_once(
    movies, work, start_api
):
    work.may_go_on.clear()
    rows = "".join(f"n{k},Action {k},Action\n" for k in range(20))
    ok(movies.post("/imports/items", content=f"id,title,tags\n{rows}"))
    assert ok(movies.get("/items?tag=Action"))["total"] == 30
    assert work.has_begun.wait(30)

    # These come while the background works on the catalog as it was, and move its indices.
    ok(movies.put("/items/a", json={"tags": ["Action"]}))
    ok(movies.put("/items/n1", json={"title": "Comedy", "tags": ["Comedy"]}))
    ok(movies.delete("/items/n2"))
    assert predicted(movies, "a")["rating"] > predicted(movies, "n1")["rating"] + 1
    ok(movies.get("/readyz"))
    assert work.in_requests == ["hash"] * 5

    work.may_go_on.set()
    settle(movies)
    assert predicted(movies, "n0")["content_link"]
    assert everything(movies) == everything(start_api())


def test_retitled_bestsellers_are_fitted_again_in_the_background(movies, work, start_api):
    ok(movies.put("/items/new", json={"title": "Zebra"}))
    work.may_go_on.clear()
    ok(movies.post("/imports/items", content="id,title\nm0,Zebra one\nm3,Zebra two\n"))
    assert ok(movies.get("/items/m0"))["title"] == "Zebra one"
    assert predicted(movies, "new")["content_link"] is None
    assert "fit" not in work.in_requests
    work.may_go_on.set()
    settle(movies)
    assert {*ids(predicted(movies, "new")["content_link"]["items"])} == {"m0", "m3"}
    assert everything(movies) == everything(start_api())


def test_a_new_graph_is_served_at_once_with_the_links_of_the_one_before(
    movies, work, context, start_api
):
    ok(movies.put("/items/new", json={"tags": ["Action"]}))
    neighbors = ids(predicted(movies, "new")["content_link"]["items"])
    work.may_go_on.clear()
    for version, item in enumerate(["a", "b"], 2):
        ok(post_ratings(movies, [("u0", item, 3)]))  # Its node comes first, and moves the others.
        rebuild(context)
        answer = predicted(movies, "new")
        assert answer["graph_version"] == version
        assert ids(answer["content_link"]["items"]) == neighbors
        assert work.has_begun.wait(30)
    ok(movies.put("/items/newer", json={"tags": ["Action"]}))
    assert ids(predicted(movies, "newer")["content_link"]["items"]) == neighbors
    assert "fit" not in work.in_requests
    work.may_go_on.set()
    settle(movies)
    assert everything(movies) == everything(start_api())
