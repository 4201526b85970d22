"""Evaluating and tuning on files, with no database."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from app.core import Ratings, Scale
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress
from app.evaluation.split import Split, hold_out
from app.files.export import write_rows
from app.files.meaning.ratings import ROW, Batch, RatingFile, open_ratings
from app.files.meaning.sorting import sort_ratings
from app.files.options import RatingOptions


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
        values = np.append(test["rating"], [rating for _, _, rating in train])
        scale = self._options.given_scale or Scale.covering(values)
        return Split(Ratings.from_rows(train, scale=scale), users, items, test["rating"].copy())

    def _latest(self, path: Path) -> Iterator[tuple[str, str, float]]:
        with self._open(path) as (file, batches), sort_ratings(file, batches) as parts:
            for users, items, values, _ in parts:
                yield from zip(users, items, values, strict=True)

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
