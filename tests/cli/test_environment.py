"""Settings as real deployments give them."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from app.settings import load_settings
from app.store.database import Database


def test_the_variables_of_kubernetes_services_are_not_settings(monkeypatch, caplog):
    for service in ("SFR", "SFR_API", "SFR_DB"):
        for suffix, value in {
            "PORT": "tcp://10.0.0.7:80",
            "PORT_80_TCP": "tcp://10.0.0.7:80",
            "PORT_80_TCP_ADDR": "10.0.0.7",
            "PORT_80_TCP_PORT": "80",
            "PORT_80_TCP_PROTO": "tcp",
            "SERVICE_HOST": "10.0.0.7",
            "SERVICE_PORT": "80",
            "SERVICE_PORT_HTTP": "80",
        }.items():
            monkeypatch.setenv(f"{service}_{suffix}", value)
    assert (load_settings().port, caplog.messages) == (8000, [])


def test_secrets_are_read_from_files(monkeypatch, sfr):
    for name, text in {"DATABASE_URL": "sqlite:///mine.db\n", "API_KEY": "\ufefffull\r\n"}.items():
        Path(name).write_text(text, newline="")
        monkeypatch.setenv(f"SFR_{name}_FILE", name)
    monkeypatch.setenv("SFR_DATABASE_URL", "sqlite:///of-the-image.db")
    assert load_settings().api_key.get_secret_value() == "full"
    sfr("migrate")
    sfr("migrate", "--database-url=sqlite:///flag.db")
    assert sorted(path.name for path in Path().glob("*.db")) == ["flag.db", "mine.db"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("SFR_DB_URL", "postgresql://u:hunter2@db/x", "did you mean SFR_DATABASE_URL?"),
        ("SFR_STORAGE", "postgres://u:hunter2@db/x", "did you mean SFR_DATABASE_URL?"),
        ("SFR_DB_URL_FILE", "secret", "did you mean SFR_DATABASE_URL_FILE?"),
        ("SFR_API_KEY_FILE", "hunter2", "cannot be read: No such file"),
        ("SFR_READ_API_KEY_FILE", "/dev/null", "the file is empty"),
        ("SFR_ROOT_PATH", "/a/../b", "such as /recs"),
    ],
)
def test_what_would_lose_data_or_a_key_is_refused(monkeypatch, sfr, name, value, cause):
    monkeypatch.setenv(name, value)
    (line,) = sfr("migrate").stderr.splitlines()
    assert (cause in line, "hunter2" in line, Path("sfr.db").exists()) == (True, False, False)


def test_any_other_unknown_name_gets_a_warning(processes):
    command = processes.sfr("migrate", colour="hunter2", worker_count=2)
    assert command.wait(60) == 0
    assert command.log.read_text().splitlines()[:2] == [
        "SFR_COLOUR is not a setting, and is ignored",
        "SFR_WORKER_COUNT is not a setting, and is ignored; did you mean SFR_WORKERS?",
    ]


@pytest.mark.parametrize(
    ("hosts", "query"),
    [
        ("a:5433,b", {"host": "a,b", "port": "5433,5432"}),
        ("[::1]:1,%2Frun", {"host": "::1,/run", "port": "1,5432"}),
    ],
)
def test_a_list_of_hosts_is_read_as_libpq_does(hosts, query):
    with closing(Database(f"postgresql://u:p%2Cw@{hosts}/db?sslmode=require")) as database:
        url = database.backend.url
    assert (url.password, url.database, url.query) == ("p,w", "db", query | {"sslmode": "require"})


def test_an_old_sqlite_is_named(monkeypatch, sfr):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    assert "needs 3.35" in sfr("migrate").stderr
