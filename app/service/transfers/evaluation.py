"""Evaluating and tuning on files, with no database."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from app.core import Ratings, Scale
from app.core.graph.content import features_of
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress
from app.core.ratings import TimedRow
from app.evaluation.by_time import Outcome
from app.evaluation.served import Contents
from app.evaluation.split import Split, hold_out
from app.files.export import write_rows
from app.files.meaning.items import read_items
from app.files.meaning.ratings import ROW, Batch, RatingFile, open_ratings
from app.files.meaning.sorting import sort_ratings
from app.files.options import FileOptions, RatingOptions


class RatingFiles:
    """Reads files by the rules of an import, and keeps what it had to assume in `notes`."""

    def __init__(self, options: RatingOptions, max_bytes: int, progress: Progress) -> None:
        self._options, self._max_bytes, self._progress = options, max_bytes, progress
        self.notes: list[str] = []

    def ratings(self, path: Path) -> Ratings:
        return Ratings.from_rows(self._latest(path), scale=self._options.given_scale)

    def split(self, path: Path, test_path: Path | None, seed: int) -> Split:
        """Without a test file, a seeded fifth is held out. The scale covers both parts."""
        if test_path is None:
            return hold_out(self.ratings(path), str(seed))
        train = list(self._latest(path))
        with self._open(test_path) as (file, batches):
            test = np.concatenate([np.empty(0, ROW), *batches])
        users = np.array(list(file.user_codes), dtype=object)[test["user"]].tolist()
        items = np.array(list(file.item_codes), dtype=object)[test["item"]].tolist()
        if shared := {*zip(users, items, strict=True)}.intersection(row[:2] for row in train):
            self.notes.append(f"{len(shared):,} test pairs are also in the training file")
        values = np.append(test["rating"], [row[2] for row in train])
        scale = self._options.given_scale or Scale.covering(values)
        known = Ratings.from_rows(train, scale=scale).without_times()
        return Split(known, users, items, test["rating"].copy())

    def contents(self, path: Path | None) -> Contents:
        """The titles and tags in a catalog, if there is one."""
        if path is None:
            return {}
        advance = partial(self._progress, "reading")
        items, report = read_items(path, FileOptions(), self._max_bytes, advance)
        self.notes += [f"{path.name}: {note}" for note in report.notes]
        return {
            item_id: features_of(fields.get("title"), fields.get("tags", ()))
            for item_id, fields in items.items()
        }

    def _latest(self, path: Path) -> Iterator[TimedRow]:
        with self._open(path) as (file, batches), sort_ratings(file, batches) as parts:
            for columns in parts:
                yield from zip(*columns, strict=True)

    @contextmanager
    def _open(self, path: Path) -> Iterator[tuple[RatingFile, Iterator[Batch]]]:
        with open_ratings(path, self._options, self._max_bytes) as file:
            yield file, file.batches(self._options.given_scale, partial(self._progress, "reading"))
        skipped = [f"skipped {file.report.bad:,} bad rows"] if file.report.bad else []
        self.notes += [f"{path.name}: {note}" for note in file.report.notes + skipped]


def predictions_csv(split: Split, predictions: Mapping[str, Floats]) -> Iterator[bytes]:
    columns = [values.round(6).tolist() for values in predictions.values()]
    rows = zip(split.user_ids, split.item_ids, split.truth.tolist(), *columns, strict=True)
    return write_rows(["user", "item", "rating", *predictions], [rows], "csv")


def replayed_csv(ratings: Ratings, outcomes: Sequence[Outcome]) -> Iterator[bytes]:
    rows = (
        (ratings.user_ids[ratings.users[at]], ratings.item_ids[ratings.items[at]], *values)
        for one in outcomes
        for at, values in zip(
            one.positions.tolist(),
            np.array([one.truth, one.predicted.round(6), one.baseline.round(6)]).T.tolist(),
            strict=True,
        )
    )
    return write_rows(["user", "item", "rating", "sfr", "baseline"], [rows], "csv")
