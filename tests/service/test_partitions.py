"""A rebuild from many partitions of users gives the graph that one partition gives."""

import numpy as np
import pytest

from app.core import DefaultConfig, PaperConfig, build
from app.service.catalog.items import current_catalog
from app.service.rebuilds import reading
from app.store.snapshot import _described
from tests.calls import load_titles, ok, post_events, rebuild
from tests.samples import fan_rows

START = 1_700_000_000


@pytest.fixture
def mixed(api):
    """Ratings with and without times, repeats with values, a vandal, and cookies that only view."""
    rng, rows = np.random.default_rng(0), fan_rows()

    def moment():
        return START + int(rng.integers(10**7))

    text = "".join(f"{u},{i},{r},{moment() if u > 'u2' else ''}\n" for u, i, r in rows)
    text += "".join(f"vandal,m{k},{1 + 4 * (k % 2)},\n" for k in range(150))
    ok(api.post("/imports/ratings", content="user,item,rating,timestamp\n" + text))
    events = [(f"cookie-{u}", i, "view", moment()) for u, i, _ in rows[::2]]
    events += [(f"shop-{u}", i, "use", moment(), r) for u, i, r in rows[:1200] * 2]
    events += [(u, i, "dismiss", moment()) for u, i, _ in rows[::50]]
    for start in range(0, len(events), 10_000):
        ok(post_events(api, events[start : start + 10_000]))
    load_titles(api)
    ok(api.put("/items/m149", json={"variant_of": "m144"}))
    return api


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("config", [DefaultConfig(), PaperConfig()], ids=["default", "paper"])
def test_partitions_and_threads_change_only_the_rounding(
    mixed, context, config, threads, monkeypatch
):
    def built():
        rebuild(context, config)
        facts = ok(mixed.get("/graph"))
        counts = [facts[name] for name in ("users", "items", "ratings", "events", "personal_share")]
        return counts, _described(current_catalog(context).model)[1]

    counts, whole = built()
    monkeypatch.setattr(reading, "_PARTITION_ROWS", (3000, 3000))
    monkeypatch.setattr(build, "_SIDE_BY_SIDE_ROWS", 0)
    monkeypatch.setattr("app.core.kernels.runner.usable_cores", lambda: threads)
    sizes, partition = [], reading.partition
    monkeypatch.setattr(reading, "partition", lambda *x: sizes.append(len(x[0])) or partition(*x))
    split_counts, split = built()

    assert len(sizes) == 8
    assert split_counts == counts
    for one, other in zip(whole, split, strict=True):
        scale = np.abs(one[np.isfinite(one)]).max(initial=0)
        signless = np.abs if one.ndim == 2 else np.asarray  # An axis can point either way.
        np.testing.assert_allclose(signless(other), signless(one), atol=2e-3 * scale)
