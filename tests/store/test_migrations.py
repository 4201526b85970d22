from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from fastapi.testclient import TestClient
from sqlalchemy import inspect

from app.api import create_app
from app.settings import Settings
from app.store.database import Database
from app.store.migrate import REVISIONS, migrate
from app.store.schema import metadata
from tests.calls import ok, refused

# The same data as each revision stored it. A new revision adds an entry and changes none.
FILLED = {
    "0001": [
        "INSERT INTO ratings VALUES ('007', 'é', 0, 1700000000.5), ('007', 'b', 9.5, NULL)",
        "INSERT INTO items VALUES ('é', 'Amélie', 'x|y', true, false, 1)",
        "INSERT INTO items VALUES ('b', NULL, '', false, false, 1)",
        "INSERT INTO items VALUES ('c', NULL, '', false, true, 1)",
        "UPDATE state SET scale_low = 0, scale_high = 10, changes = 2, items_revision = 1",
        "INSERT INTO rebuilds VALUES (1, 'failed', 'requested', 1, NULL, 1, 1, 2, 3, 'why', NULL)",
    ],
}
FILLED["0002"] = [*FILLED["0001"], "INSERT INTO item_history VALUES (1, 'mark')"]
FILLED["0003"] = [*FILLED["0002"], "INSERT INTO exclusions VALUES ('007', 1700000001)"]
FILLED["0004"] = [
    *(one.replace(", 1)", ", 1, NULL)") if "INTO items" in one else one for one in FILLED["0003"]),
    "INSERT INTO events VALUES ('007', 'b', 'like', NULL)",
]
FILLED["0005"] = [
    *(
        one.replace(", 1, NULL)", ", 1, NULL, true)")
        for one in FILLED["0004"]
        if "INTO items" in one
    ),
    *(one for one in FILLED["0004"] if "INTO items" not in one),
    "UPDATE state SET users = 1",
]
FILLED["0006"] = [*FILLED["0005"], "UPDATE state SET tallied = 2"]
FILLED["0007"] = [one.replace("NULL, true)", "NULL, true, NULL)") for one in FILLED["0006"]]
FILLED["0008"] = [
    *(one.replace("true, NULL)", "true, NULL, NULL)") for one in FILLED["0007"]),
    "INSERT INTO occasions VALUES ('007', 'b', 'like', -1000000000, NULL, NULL, 2.5)",
]
FILLED["0009"] = FILLED["0008"]
FILLED["0010"] = [
    *FILLED["0009"],
    "INSERT INTO preferences VALUES ('007', 'b', 'less', 1700000002)",
    """INSERT INTO restrictions VALUES ('007', '{"exclude_tag":["x"]}')""",
]
FILLED["0011"] = [*FILLED["0010"], """INSERT INTO shelves VALUES ('é', '{"source":"trending"}')"""]
FILLED["0012"] = FILLED["0013"] = FILLED["0011"]


def test_the_migrations_build_the_schema(context):
    with context.database.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        if connection.dialect.name == "sqlite":
            assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_database_of_each_revision_opens_whole(database_url, start_api, revision):
    with closing(Database(database_url)) as database:
        migrate(database, revision)
        with database.begin("write") as connection:
            for statement in FILLED[revision]:
                connection.exec_driver_sql(statement)
    api = start_api()
    assert api.get("/exports/ratings").text.split()[1:] == ["007,b,9.5,", "007,é,0,1700000000.5"]
    assert api.get("/exports/items").text.split()[1:] == ["b,,,false", "é,Amélie,x|y,true"]
    graph = ok(api.get("/graph"))
    assert (graph["scale"]["high"], graph["last_rebuild"]["error"]) == (10, "why")
    assert ok(api.get("/users"))["total"] == 1
    if revision >= "0010":
        assert api.get("/exports/preferences").text.split()[1:] == ["007,b,less,1700000002"]
        assert ok(api.get("/users/007/restrictions"))["exclude_tag"] == ["x"]
    if revision >= "0011":
        assert ok(api.get("/shelves/é"))["source"] == "trending"
    assert api.delete("/items/b").status_code == 204
    assert api.get("/exports/ratings").text.split()[1:] == ["007,é,0,1700000000.5"]


def test_a_database_from_a_newer_release_is_refused(context, sfr):
    with context.database.begin("write") as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    result = sfr("migrate")
    assert (result.exit_code, "newer release" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE TABLE alembic_version AS SELECT 'ae1027a6acf' AS version_num",
        "CREATE TABLE alembic_version AS SELECT '0001' AS version_num",
        "CREATE TABLE items (sku TEXT)",
    ],
)
def test_another_applications_database_is_named_and_left_alone(database_url, sfr, statement):
    with closing(Database(database_url)) as database, database.connect() as connection:
        connection.exec_driver_sql(statement)
        (line,) = sfr("migrate").stderr.splitlines()
        assert "another application's" in line
        assert len(inspect(connection).get_table_names()) == 1


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_utf8_works_or_says_why_not(postgres, encoding):
    postgres.sql(f"CREATE DATABASE other ENCODING '{encoding}' TEMPLATE template0")
    settings = Settings(database_url=postgres.url.removesuffix("postgres") + "other")
    with TestClient(create_app(settings)) as api:
        ok(api.put("/items/é", json={"title": "Amélie"}))
        assert ok(api.get("/items/é"))["title"] == "Amélie"
        answer = api.put("/items/a", json={"title": "千と千尋"})
        if encoding == "LATIN1":
            assert "create it as UTF8" in refused(answer, 503)
        else:
            assert ok(api.get("/items/a"))["title"] == "千と千尋"
