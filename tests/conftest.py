"""Databases built by the migrations, and the service on top of them.

Every test that takes a database runs on SQLite, and on PostgreSQL too if SFR_TEST_DATABASE_URL
names one. There each test gets a schema of its own, which is dropped afterwards.
"""

import logging
import os
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

import numpy as np
import psycopg
import pytest
from click.testing import CliRunner
from fastapi.testclient import TestClient

from app.api import create_app
from app.cli import main
from app.cli.processes import keep_freed_memory
from app.collector import relax_collector
from app.core.kernels import runner
from app.service.context import open_context
from app.settings import NAMES, Settings
from tests.calls import load_fans, load_genres
from tests.postgres import PG_CTL, Postgres
from tests.running import Processes

POSTGRESQL = os.environ.get("SFR_TEST_DATABASE_URL")


def pytest_addoption(parser):
    parser.addoption("--proofs", action="store_true", help="Also run the long tests of processes.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture run on one worker, which makes it once."""
    for item in items:
        for name in {"demo", "browser", "table"}.intersection(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(name))


def pytest_collection_finish():
    """Tests run faster with a server's tuning, too."""
    relax_collector()
    keep_freed_memory()


def pytest_runtest_setup(item):
    if item.get_closest_marker("proof") and not item.config.getoption("proofs"):
        pytest.skip("a long proof with real processes; pass --proofs")


@pytest.fixture(autouse=True, scope="session")
def no_settings():
    """No test or shared server sees the developer's settings."""
    with pytest.MonkeyPatch.context() as patch:
        for name in NAMES:
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(autouse=True, scope="session")
def one_thread(pytestconfig):
    """The other cores run other tests, so more threads would only contend. Proofs use them all."""
    with pytest.MonkeyPatch.context() as patch:
        if not pytestconfig.getoption("proofs"):
            patch.setattr(runner, "usable_cores", lambda: 1)
            patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """No test leaves a setting behind, or a file outside its own folder."""
    for name in NAMES:
        monkeypatch.setenv(name, "")
    monkeypatch.setenv("SFR_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def default_logging():
    """Undo the log level and handler that an earlier test's command set for the whole process."""
    logging.getLogger("app").setLevel(logging.NOTSET)
    for handler in list(logging.root.handlers):
        if type(handler) is logging.StreamHandler:  # pytest's own handlers are subclasses.
            logging.root.removeHandler(handler)


@pytest.fixture(params=["sqlite", *(["postgresql"] if POSTGRESQL else [])])
def database_url(request, tmp_path, monkeypatch):
    if request.param == "sqlite":
        monkeypatch.setenv("SFR_DATABASE_URL", f"sqlite:///{tmp_path}/test.db")
        yield os.environ["SFR_DATABASE_URL"]
        return
    schema, server = f"test_{uuid.uuid4().hex}", POSTGRESQL.replace("+psycopg", "")
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE SCHEMA {schema}")
        joiner = "&" if "?" in server else "?"
        monkeypatch.setenv("SFR_DATABASE_URL", f"{server}{joiner}options=-csearch_path%3D{schema}")
        yield os.environ["SFR_DATABASE_URL"]
        admin.execute(f"DROP SCHEMA {schema} CASCADE")


@pytest.fixture(scope="session")
def empty_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "empty.db"
    with open_context(Settings(database_url=f"sqlite:///{path}")):
        return path


@pytest.fixture
def migrated(database_url, empty_file):
    """A function that spares a new SQLite file its migrations, by copying one that has had them."""

    def prepare():
        path = Path(database_url.removeprefix("sqlite:///"))
        if database_url.startswith("sqlite") and not path.exists():
            shutil.copy(empty_file, path)

    return prepare


@pytest.fixture
def context(migrated):
    migrated()
    with open_context(Settings()) as opened:
        yield opened


@pytest.fixture
def start_api(migrated):
    """Each call is another replica on the same database."""

    def start(**settings):
        migrated()
        return stack.enter_context(TestClient(create_app(Settings(**settings))))

    with ExitStack() as stack:
        yield start


@pytest.fixture
def api(start_api):
    return start_api()


@pytest.fixture(scope="session")
def loaded_file(tmp_path_factory):
    """A function that gives a SQLite file as some `load` fills it. Each is made once."""

    @cache
    def file_of(load):
        folder = tmp_path_factory.mktemp("loaded")
        settings = Settings(database_url=f"sqlite:///{folder}/loaded.db", cache_dir=folder)
        with open_context(settings) as context, TestClient(create_app(settings)) as api:
            load(api, context)
        return folder / "loaded.db"

    return file_of


@pytest.fixture
def loaded(api, context, database_url, loaded_file):
    """A function that fills the service by some `load`, and returns it."""

    def fill(load):
        if database_url.startswith("sqlite"):  # A copy is quicker than a rebuild.
            with (
                closing(sqlite3.connect(loaded_file(load))) as built,
                closing(sqlite3.connect(context.database.backend.path)) as own,
            ):
                built.backup(own)
        else:
            load(api, context)
        return api

    return fill


@pytest.fixture
def movies(loaded):
    """The service with ratings of 30 titled movies in three genres, and their graph."""
    return loaded(load_genres)


@pytest.fixture
def fans(loaded):
    """The service with 150 films, whose five genres each have an audience of their own."""
    return loaded(load_fans)


@pytest.fixture
def sfr():
    """Runs a command in this process."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def processes(tmp_path):
    """Ask for it after `database_url`, so that the processes end before their database does."""
    started = Processes(tmp_path)
    yield started
    started.end_all()


@pytest.fixture
def postgres():
    """A server that only this test uses."""
    if PG_CTL is None:
        pytest.skip("PostgreSQL's pg_ctl is not installed")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(folder)
        try:
            yield server.create()
        finally:
            server.end()


@pytest.fixture(scope="session")
def large_file(tmp_path_factory):
    """Enough ratings for an import or a rebuild to be caught in the middle."""
    path = tmp_path_factory.mktemp("large") / "large.csv"
    rng, count = np.random.default_rng(0), 250_000
    columns = [
        rng.integers(3000, size=count),
        rng.integers(1000, size=count),
        rng.integers(1, 6, count),
    ]
    np.savetxt(path, np.transpose(columns), fmt="%d", delimiter=",")
    return path
