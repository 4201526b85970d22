"""`view=basic`, and the threads that answers are computed on."""

import asyncio
import threading

import pytest

from app.api.readers import Readers
from app.core.recovery import interests, sfr
from tests.calls import ok, refused, visitor

LISTS = {
    "/users/u0/predictions": "predictions",
    "/users/u0/recommendations": "recommendations",
    "/items/m0/similar": "similar",
    "/trending": "trending",
}


def reduced(entry):
    return {
        "item_id": entry["item_id"],
        "title": entry["title"],
        "rating": entry.get("rating"),
        "score": entry.get("score", entry.get("rating")),
        "reason": entry.get("reason") or entry["explanation"]["text"],
    }


@pytest.mark.parametrize("path", LISTS)
def test_the_basic_view_is_the_full_one_reduced(movies, path):
    for query in ("limit=99", "offset=2&tag=Drama", "diversity=1", "like=m1&method=knn"):
        full, basic = (ok(movies.get(f"{path}?{query}&view={one}")) for one in ("full", "basic"))
        assert full[LISTS[path]]
        assert basic == full | {LISTS[path]: [reduced(one) for one in full[LISTS[path]]]}
    assert "view" in refused(movies.get(f"{path}?view=short"), 422)


def test_a_basic_shelf_needs_no_centers_terms_or_intervals(movies, monkeypatch):
    monkeypatch.delattr(interests, "find_centers")
    monkeypatch.delattr(sfr.SparseRecovery, "_related")
    answer = ok(movies.post("/recommendations?view=basic&limit=3", json=visitor(m0=5, m1=1)))
    assert [one["title"][:6] for one in answer["recommendations"]] == ["Action"] * 3


def test_reads_take_turns_on_one_thread_but_none_waits_for_a_slow_one(monkeypatch):
    async def ask(readers, released):
        monkeypatch.setattr("app.api.readers.PATIENCE_SECONDS", 30)
        threads = await asyncio.gather(*(readers.run(threading.get_ident) for _ in range(9)))
        monkeypatch.setattr("app.api.readers.PATIENCE_SECONDS", 0.01)
        slow = readers.run(lambda: released.wait(30))
        return len({*threads}), await asyncio.gather(slow, readers.run(released.set))

    readers = Readers()
    assert asyncio.run(ask(readers, threading.Event())) == (1, [True, None])
    readers.close()
