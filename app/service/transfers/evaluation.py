"""The data to evaluate or tune on: from files, or from the database."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from app.core.graph.features import features_of
from app.core.interactions.columns import Columns
from app.core.interactions.log import Log
from app.core.interactions.precedence import latest_ratings
from app.core.kernels.runner import Progress
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.evaluation import protocol, splitters
from app.evaluation.folds import Catalog, Fold
from app.evaluation.runs import Dataset
from app.files.execute.products import Product, StoredCatalog, clashing_skus
from app.files.execute.report import ReadReport
from app.files.options import EventOptions, ItemOptions, KindOptions, PairOptions, RatingOptions
from app.files.reading import open_interactions, read_items
from app.service.context import open_context, open_database
from app.service.rebuilds.reading import read_log
from app.settings import Settings
from app.store.backends.sqlite import Sqlite
from app.store.items import all_titles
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
            titles = all_titles(connection)
        if len(log):
            # A shop's few reviews must not push its orders out of the report.
            raters = int(np.count_nonzero(log.stars.user_counts))
            has_ratings = raters >= protocol.CONFIG.min_raters or 2 * len(log.stars) > len(log)
            catalog = Catalog(features if any(features.values()) else {}, titles)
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
        self._catalog = StoredCatalog()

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
            columns = self._latest(path).followed_by(self._events(events, alone=path is None))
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
        train, tested = self._latest(path), self._read(test_path, self._options)
        users, items = tested.users.listed(), tested.items.listed()
        test_pairs = {*zip(users, items, strict=True)}
        if shared := test_pairs.intersection(_pairs_of(train)):
            self.notes.append(f"{len(shared):,} test pairs are also in the training file")
        scale = self._options.given_scale or Scale.covering(np.append(tested.values, train.values))
        acted = self._events(events)
        acted = acted.take(np.array([pair not in test_pairs for pair in _pairs_of(acted)], bool))
        known = self._log_of(train.followed_by(acted), scale)
        items = [self._products.get(one, one) for one in items]
        return splitters.given_test(known, users, items, tested.values.copy())

    def catalog(self, path: Path | None) -> Catalog:
        """The titles, tags and descriptions in a catalog, if there is one.

        In files that are read after this, its variants count for their products.
        """
        if path is None:
            return Catalog()
        advance = partial(self._progress, "reading")
        file = read_items(path, ItemOptions(), self._max_bytes, advance)
        self._note(path, file.report)
        items = file.items
        parents = {one: of for one, fields in items.items() if (of := fields.get("variant_of"))}
        self._products = products_of(parents)
        known = {x: Product(one.get("title"), self._products.get(x, x)) for x, one in items.items()}
        self._catalog = StoredCatalog(clashing_skus(known), known.copy)
        features = {
            item_id: features_of(
                fields.get("title"), fields.get("tags", ()), fields.get("description")
            )
            for item_id, fields in items.items()
            if item_id not in parents
        }
        titles = {one: title for one, fields in items.items() if (title := fields.get("title"))}
        return Catalog(features, titles)

    def _log_of(self, columns: Columns, scale: Scale | None) -> Log:
        return Log.of(columns, scale=scale, products=self._products)

    def _latest(self, path: Path | None) -> Columns:
        """The ratings of a file that an import would store."""
        if path is None:
            return Columns.of([])
        rows = self._read(path, self._options)
        return rows.take(latest_ratings(rows.pair_keys, rows.times))

    def _events(self, path: Path | None, *, alone: bool = False) -> Columns:
        """A file's events. Beside a file of ratings, the options of reading are that file's."""
        if path is None:
            return Columns.of([])
        shared = self._options.model_dump(include={*PairOptions.model_fields}) if alone else {}
        return self._read(path, EventOptions(**shared, **self._kinds.model_dump()))

    def _read(self, path: Path, options: RatingOptions | EventOptions) -> Columns:
        advance = partial(self._progress, "reading")
        with open_interactions(path, options, self._max_bytes, self._catalog) as file:
            rows = file.columns(file.batches(self._options.given_scale, advance))
        self._note(path, file.report)
        return rows

    def _note(self, path: Path, report: ReadReport) -> None:
        skipped = [f"skipped {report.bad:,} bad rows"] if report.bad else []
        self.notes += [f"{path.name}: {note}" for note in report.notes + skipped]


def _pairs_of(rows: Columns) -> Iterator[tuple[str, str]]:
    return zip(rows.users.listed(), rows.items.listed(), strict=True)
