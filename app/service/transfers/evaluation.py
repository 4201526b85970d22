"""The data to evaluate or tune on: from files, or from the database."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from app.core.graph.features import features_of
from app.core.interactions.columns import Columns, Ids
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.kernels.runner import Progress
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.evaluation import protocol, splitters
from app.evaluation.folds import Catalog, Fold
from app.evaluation.runs import Dataset
from app.files.meaning.events import open_events
from app.files.meaning.items import read_items
from app.files.meaning.pairs import ROW, Batch
from app.files.meaning.ratings import RatingFile, open_ratings
from app.files.meaning.report import ReadReport
from app.files.meaning.sorting import sort_rows
from app.files.options import EventOptions, ItemOptions, KindOptions, PairOptions, RatingOptions
from app.service.context import open_context, open_database
from app.service.rebuilds.attempt import read_log
from app.settings import Settings
from app.store.backends.sqlite import Sqlite
from app.store.items import stream as stored_items
from app.store.variants import products_of


def stored_data(settings: Settings) -> Dataset:
    """What a rebuild would learn from, as of one moment."""
    with open_database(settings) as database:
        is_missing = isinstance(database.backend, Sqlite) and not database.backend.path.exists()
    if not is_missing:
        with open_context(settings) as context, context.database.begin("snapshot") as connection:
            log = read_log(connection, lambda _: None)
            features = {
                one.id: features_of(one.title, one.tags, one.description)
                for one in stored_items(connection)
                if not one.variant_of
            }
        if len(log):
            # A shop's few reviews must not push its orders out of the report.
            raters = int(np.count_nonzero(log.stars.user_counts))
            has_ratings = raters >= protocol.CONFIG.min_raters or 2 * len(log.stars) > len(log)
            catalog = Catalog(features) if any(features.values()) else Catalog()
            return Dataset(log, catalog, has_ratings)
    raise InvalidInputError(
        "the database has no ratings or events; give a FILE, or name another with --database-url"
    )


class RatingFiles:
    """Reads files by the rules of an import, and keeps what it had to assume in `notes`."""

    def __init__(
        self,
        options: RatingOptions,
        max_bytes: int,
        progress: Progress,
        kinds: KindOptions | None = None,
    ) -> None:
        self._options, self._kinds = options, kinds or KindOptions()
        self._max_bytes, self._progress = max_bytes, progress
        self.notes: list[str] = []
        self._logs: dict[tuple[Path | None, Path | None], Log] = {}
        self._products: dict[str, str] = {}

    def data(
        self, path: Path | None, events: Path | None, test: Path | None, items: Path | None
    ) -> Dataset:
        catalog = self.catalog(items)  # First, for its variants.
        if path and test:
            split = self.split(path, test, 0, events)
            return Dataset(split.train, catalog, True, split)
        log = self.log(path, events)
        if path is None and log.times is None and len(log.as_stored()) < len(log):
            self.notes.append("to judge repeats, name their order with --columns timestamp=NAME")
        if test is None:
            return Dataset(log, catalog, path is not None)
        split = self.split(None, test, 0, events)
        return Dataset(log, catalog, False, split, self.log(None, test))

    def log(self, path: Path | None, events: Path | None = None) -> Log:
        """The files' ratings, and their events with every repeat. Each file is read once."""
        if (path, events) not in self._logs:
            acted = self._events(events, alone=path is None) if events else None
            columns = _joined(self._latest(path) if path else (), acted)
            self._logs[path, events] = self._log_of(columns, self._options.given_scale)
        return self._logs[path, events]

    def ratings(self, path: Path | None, events: Path | None = None) -> Log:
        return self.log(path, events).pairs

    def split(
        self, path: Path | None, test_path: Path | None, seed: int, events: Path | None = None
    ) -> Fold:
        """A training and a test part: from a test file, or else by holding out a seeded fifth.

        The scale covers both parts. The test file has ratings, or events if there is no file of
        ratings.
        """
        if test_path is None:
            return splitters.hold_out(self.log(path, events), Catalog(), str(seed))
        if path is None:
            test = self.ratings(None, test_path)
            test = test.masked(test.likes)
            users = [test.user_ids[user] for user in test.users.tolist()]
            items = [test.item_ids[item] for item in test.items.tolist()]
            return splitters.given_test(self.log(None, events), users, items, test.ratings)
        train = list(self._latest(path))
        with self._open(test_path) as (file, batches):
            rows = np.concatenate([np.empty(0, ROW), *batches])
        users = np.array(list(file.user_codes), dtype=object)[rows["user"]].tolist()
        items = np.array(list(file.item_codes), dtype=object)[rows["item"]].tolist()
        tested = {*zip(users, items, strict=True)}
        if shared := tested.intersection(row[:2] for row in train):
            self.notes.append(f"{len(shared):,} test pairs are also in the training file")
        values = np.append(rows["value"], [row.value or 0.0 for row in train])
        scale = self._options.given_scale or Scale.covering(values)
        acted = self._events(events, without=tested) if events else None
        known = self._log_of(_joined(train, acted), scale)
        items = [self._products.get(one, one) for one in items]
        return splitters.given_test(known, users, items, rows["value"].copy())

    def catalog(self, path: Path | None) -> Catalog:
        """The titles, tags and descriptions in a catalog, if there is one.

        In files that are read after this, its variants count for their products.
        """
        if path is None:
            return Catalog()
        advance = partial(self._progress, "reading")
        items, report = read_items(path, ItemOptions(), self._max_bytes, advance)
        self._note(path, report)
        parents = {one: of for one, fields in items.items() if (of := fields.get("variant_of"))}
        self._products = products_of(parents)
        features = {
            item_id: features_of(
                fields.get("title"), fields.get("tags", ()), fields.get("description")
            )
            for item_id, fields in items.items()
            if item_id not in parents
        }
        return Catalog(features)

    def _latest(self, path: Path) -> Iterator[Interaction]:
        with self._open(path) as (file, batches), sort_rows(file, batches) as parts:
            for part in parts:
                for user_id, item_id, rating, moment in zip(*part.latest, strict=True):
                    yield Interaction(user_id, item_id, "rating", moment, rating)

    def _log_of(self, columns: Columns, scale: Scale | None) -> Log:
        return Log.of(columns, scale=scale, products=self._products)

    def _events(
        self, path: Path, *, alone: bool = False, without: Collection[tuple[str, str]] = ()
    ) -> Columns:
        """A file's events, `without` some pairs.

        Beside a file of ratings, the options of reading are that file's.
        """
        shared = self._options.model_dump(include={*PairOptions.model_fields}) if alone else {}
        options = EventOptions(**shared, **self._kinds.model_dump())
        with open_events(path, options, self._max_bytes) as file:
            batches = file.batches(partial(self._progress, "reading"))
            rows = np.concatenate([np.empty(0, ROW), *batches])
        self._note(path, file.report)
        user_ids, item_ids = list(file.user_codes), list(file.item_codes)
        if without:
            pairs = rows[["user", "item"]].tolist()
            rows = rows[
                np.array([(user_ids[u], item_ids[i]) not in without for u, i in pairs], bool)
            ]
        users, items = Ids(user_ids, rows["user"]), Ids(item_ids, rows["item"])
        return Columns(users, items, rows["value"].astype(np.int8), rows["time"], rows["amount"])

    @contextmanager
    def _open(self, path: Path) -> Iterator[tuple[RatingFile, Iterator[Batch]]]:
        with open_ratings(path, self._options, self._max_bytes) as file:
            yield file, file.batches(self._options.given_scale, partial(self._progress, "reading"))
        self._note(path, file.report)

    def _note(self, path: Path, report: ReadReport) -> None:
        skipped = [f"skipped {report.bad:,} bad rows"] if report.bad else []
        self.notes += [f"{path.name}: {note}" for note in report.notes + skipped]


def _joined(ratings: Iterable[Interaction], events: Columns | None) -> Columns:
    rated = Columns.of(ratings)
    return rated if events is None else rated.followed_by(events)
