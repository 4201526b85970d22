"""Short ways to drive the service from a test."""

from app.core import DefaultConfig
from app.service.rebuilds.worker import rebuild_now
from tests.samples import fan_rows, genre_rows

GENRES = ("Action", "Comedy", "Drama")
FAN_GENRES = (*GENRES, "Horror", "Western")


def ok(response):
    assert response.is_success, response.text
    return response.json() if response.content else None


def refused(response, status):
    """The `detail` of a well-formed problem document."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


def post_ratings(api, rows):
    ratings = [{"user_id": user, "item_id": item, "rating": value} for user, item, value in rows]
    return api.post("/ratings", json={"ratings": ratings})


def post_events(api, rows):
    names = "user_id", "item_id", "kind", "timestamp", "value"
    return api.post(
        "/events", json={"events": [dict(zip(names, row, strict=False)) for row in rows]}
    )


def configure(monkeypatch, module, /, **fields):
    """Change some fields of a component's `CONFIG` for the rest of the test."""
    monkeypatch.setattr(module, "CONFIG", module.CONFIG._replace(**fields))


def visitor(**ratings):
    return {"ratings": [{"item_id": item, "rating": value} for item, value in ratings.items()]}


def ids(entries):
    return [entry["item_id"] for entry in entries]


def rebuild(context, config=None):
    return rebuild_now(context, config or DefaultConfig())


def load_genres(api, context):
    ok(post_ratings(api, genre_rows()))
    load_titles(api)
    rebuild(context)


def load_titles(api):
    catalog = "".join(f"m{k},{GENRES[k % 3]} {k},{GENRES[k % 3]}\n" for k in range(30))
    ok(api.post("/imports/items", content="id,title,tags\n" + catalog))


def load_fans(api, context):
    """150 films in five genres. A title ends in its own mark, so that answers can be searched."""
    ok(post_ratings(api, fan_rows()))
    catalog = "".join(
        f"m{k},Film <{k}>,{FAN_GENRES[k % 5]},{k % 19},b{k % 4},{k}\n" for k in range(150)
    )
    header = "id,title,tags,age,brand,price\n"
    ok(api.post("/imports/items?attributes=age,brand,price", content=header + catalog))
    rebuild(context)


def genres(entries):
    """The genres of the entries of a list on `load_fans`."""
    return [FAN_GENRES[int(entry["item_id"][1:]) % 5] for entry in entries]


def rows_of_page(api, user, query=""):
    return ok(api.get(f"/users/{user}/page?{query}"))["shelves"]
