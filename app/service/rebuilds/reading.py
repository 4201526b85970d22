"""Reading a rebuild's ratings and events as of one moment, in partitions of users.

| the tasks run on | and the database is | each partition |
|---|---|---|
| threads | any | is read here, and handed over |
| Dask | PostgreSQL | is read by its worker, in a snapshot that this process exports |
| Dask | SQLite, or out of the workers' reach | goes through a Parquet file |

A worker that cannot read the file is sent its bytes. Should one die, another makes its partitions
again from the same snapshot or file.
"""

import logging
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.runner import Held, Runner, map_one_ahead
from app.core.scale import Scale
from app.scratch import scratch_folder
from app.service.context import Context
from app.service.rebuilds.partitioning import ItemNumbering, log_of, partition, read_file
from app.store import arrow_rows, columnar, pairs, schema, state, variants
from app.store.database import Database, is_postgresql

log = logging.getLogger(__name__)

# Every pass over a partition ends in a sum with a row for each item. So a partition should have
# many more rows than there are items; but not so many that its temporary arrays grow large.
_ROWS_AN_ITEM = 25
_PARTITION_ROWS = 400_000, 8_000_000


def read_log(connection: Connection, advance: Callable[[int], None]) -> Log:
    """All that a rebuild learns from, as one log; the caller holds a snapshot."""
    scale, products = state.read(connection).scale, variants.products(connection)
    return log_of(columnar.read_columns(connection, advance), scale, products)


def read_partitions(
    context: Context, connection: Connection, runner: Runner, keeping: ExitStack
) -> tuple[Partitioned[Log], bool]:
    """Read the log into partitions on the runner's workers.

    Also return whether the connection's snapshot must stay open for as long as they are used.

    `keeping` gets any files that they are read from.
    """
    rows = columnar.count_rows(connection)
    count = _partition_count(rows, pairs.count(connection, schema.items))
    ranges = columnar.user_ranges(connection, rows, count)
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        runner.progress("reading", min(done / rows, 1))

    tables, is_remote = None, context.settings.dask_scheduler is not None
    if is_remote and is_postgresql(connection):
        snapshot = connection.exec_driver_sql("SELECT pg_export_snapshot()").scalar_one()
        url = context.settings.database_url.get_secret_value()
        tables = _if_in_reach(
            runner, partial(_read_in_snapshot, url, snapshot), ranges, "the database"
        )
    needs_snapshot = tables is not None
    here = (columnar.read_rows(connection, users, advance) for users in ranges)
    if tables is None and is_remote:
        folder = keeping.enter_context(scratch_folder())
        paths = [folder / f"{k}.parquet" for k in range(len(ranges))]
        written = map_one_ahead(_write_file, here, paths)
        tables = _if_in_reach(runner, read_file, written, "this process's temporary folder")
        if tables is None:
            tables = _each(runner, arrow_rows.read_parquet, map(Path.read_bytes, paths))
    elif tables is None:
        tables = _each(runner, arrow_rows.unified, here)

    logs = _as_logs(runner, tables, state.read(connection).scale, variants.products(connection))
    del tables
    for part in logs:
        runner.wait(part)
    arrow_rows.release_memory()
    runner.call_everywhere(arrow_rows.release_memory)
    return Partitioned.of_parts(runner, logs), needs_snapshot


def _as_logs(
    runner: Runner, tables: list[Held[Any]], scale: Scale, products: Mapping[str, str]
) -> list[Held[Log]]:
    """Turn each Arrow table into a log. All of the logs number the items in the same way."""
    numbering = runner.combine(ItemNumbering.of, _each(runner, arrow_rows.item_ids_of, tables))
    return _each(runner, partition, tables, numbering, scale, runner.submit(dict, products))


def _partition_count(rows: int, items: int) -> int:
    """Choose the number of partitions: a power of two, which spreads evenly over most machines."""
    fewest, most = _PARTITION_ROWS
    size = min(max(_ROWS_AN_ITEM * items, fewest), most)
    return 1 << math.ceil(math.log2(max(rows / size, 1)))


def _write_file(table: Any, path: Path) -> Path:
    arrow_rows.write_parquet(arrow_rows.unified(table), path)
    return path


def _each(
    runner: Runner, function: Callable[..., Any], inputs: Iterable[Any], *shared: Any
) -> list[Held[Any]]:
    """Submit a task for each partition's input, at that partition's place."""
    return [runner.submit(function, one, *shared, place=k) for k, one in enumerate(inputs)]


def _if_in_reach(
    runner: Runner, read: Callable[[Any], Any], sources: Iterable[Any], what: str
) -> list[Held[Any]] | None:
    """Have the workers `read` each source; None if one of them cannot reach it."""
    tables = _each(runner, read, sources)
    if not any(map(runner.get, _each(runner, operator.is_, tables, None))):
        return tables
    log.warning("a Dask worker cannot reach %s, so the ratings take a slower way", what)
    return None


def _read_in_snapshot(url: str, snapshot: str, users: columnar.UserRange) -> Any:
    with closing(Database(url)) as database, ExitStack() as stack:
        try:
            joining = [f"SET TRANSACTION SNAPSHOT '{snapshot}'", "SELECT 1"]
            connection, _ = stack.enter_context(database.begin_with("snapshot", joining))
        except Exception:  # The same address may lead a worker to another server.
            log.exception("cannot join the rebuild's snapshot")
            return None
        return arrow_rows.unified(columnar.read_rows(connection, users, lambda _: None))
