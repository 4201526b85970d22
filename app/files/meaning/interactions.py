"""Opening a file of ratings or of events."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.files.formats.detect import open_table
from app.files.meaning.events import EventFile
from app.files.meaning.pairs import PairFile
from app.files.meaning.ratings import RatingFile
from app.files.options import EventOptions, RatingOptions


@contextmanager
def open_interactions(
    path: Path, options: RatingOptions | EventOptions, max_bytes: int
) -> Iterator[PairFile]:
    """Open a file and find its layout. The type of the options says what it holds."""
    notes: list[str] = []
    if isinstance(options, RatingOptions):
        with open_table(path, "ratings", options, max_bytes, notes) as table:
            yield RatingFile(table, options, notes)
    else:
        with open_table(path, "events", options, max_bytes, notes) as table:
            yield EventFile(table, options, notes)
