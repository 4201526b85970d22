"""A table that was copied out of Markdown, with its code fence and the words around it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from app.files.formats.budget import Budget, Meter
from app.files.formats.encoding import MAX_LINE, open_text
from app.scratch import scratch_folder

FENCE = re.compile(r"\s*(```+|~~~+)[\w-]*\s*")
_OPENS_WITHIN = 5


@contextmanager
def unfenced(path: Path, encoding: str, budget: Budget) -> Iterator[Path]:
    """The file with all outside its code fence blanked, so that lines keep their numbers."""
    with open_text(path, encoding) as file:
        head = list(islice(iter(lambda: file.readline(MAX_LINE), ""), _OPENS_WITHIN + 1))
    opening = next((k for k, line in enumerate(head[:-1]) if FENCE.fullmatch(line)), None)
    # After a quote, a fence may be in the middle of a review's text.
    if (
        opening is None
        or not head[opening + 1].strip()
        or any('"' in line for line in head[:opening])
    ):
        yield path
        return
    with scratch_folder() as folder:
        with (
            open_text(path, encoding) as file,
            (folder / "unfenced").open("w", encoding=encoding, errors="surrogateescape") as copy,
        ):
            inside = quoted = False
            meter = Meter(budget)
            for line in iter(lambda: file.readline(MAX_LINE), ""):
                meter.add(1, "rows")
                is_fence = not quoted and FENCE.fullmatch(line) is not None
                inside ^= is_fence
                quoted ^= inside and line.count('"') % 2 == 1
                copy.write(line if inside and not is_fence else "\n")
        yield folder / "unfenced"
