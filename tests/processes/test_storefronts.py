"""Several services on one PostgreSQL database, as docs/operations/postgresql.md sets them up."""

import re

import psycopg

from tests.calls import ids, ok, post_ratings
from tests.manual.pages import blocks
from tests.samples import genre_rows

PAGE = "docs/operations/postgresql.md"


def test_storefronts_in_schemas_share_nothing(postgres, processes):
    with psycopg.connect(postgres.url, autocommit=True) as admin:
        admin.execute("".join(blocks(PAGE, "sql")))
    options = re.findall(r"'postgresql://sfr@db/sfr(\?.*?)'", "".join(blocks(PAGE, "sh")))
    books, wine = (processes.serve(database_url=postgres.url + one) for one in options)

    # The same users rate in both, and both graphs get the version 1 in one cache folder.
    for server, prefix in [(books, "book"), (wine, "wine")]:
        rows = [(user, f"{prefix}-{item}", rating) for user, item, rating, *_ in genre_rows()]
        ok(post_ratings(server, rows))
    for server, prefix in [(books, "book"), (wine, "wine")]:
        assert server.rebuild()["status"] == "succeeded"
        listed = ids(ok(server.get("/users/u0/recommendations"))["recommendations"])
        assert {item.partition("-")[0] for item in listed} == {prefix}

    ok(books.put("/shelves/home", json={"source": "recommendations"}))
    assert wine.get("/shelves/home").status_code == 404
    assert books.delete("/users/u0").is_success
    assert books.get("/users/u0/predictions").status_code == 404
    ok(wine.get("/users/u0/predictions"))

    # While every table of one storefront is locked, the other still writes and rebuilds.
    with psycopg.connect(postgres.url) as admin:
        tables = admin.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'books'")
        admin.execute("LOCK " + ", ".join(f"books.{name}" for (name,) in tables))
        ok(post_ratings(wine, [("ann", "wine-m0", 5)]))
        assert wine.rebuild()["status"] == "succeeded"
