"""Reading some bytes as a file would be read for an import."""

import gzip
import io
import math
import zipfile
from pathlib import Path

from app.files.options import EventOptions, ItemOptions, RatingOptions
from app.files.reading import open_interactions, read_items

LIMIT = 2**30


def saved(content):
    if isinstance(content, Path):
        return content
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return Path("file")


def opened(content, **options):
    """The rows as (user, item, rating, time), and the file."""
    given = RatingOptions(**options)
    with open_interactions(saved(content), given, LIMIT) as file:
        batches = list(file.batches(given.given_scale, lambda _: None))
    users, items = list(file.user_codes), list(file.item_codes)
    return [
        (users[user], items[item], rating, None if math.isnan(time) else time)
        for batch in batches
        for user, item, _, time, rating in batch.tolist()
    ], file


def ratings(content, **options):
    return [row[:3] for row in opened(content, **options)[0]]


def events(content, **options):
    """The rows as (user, item)."""
    with open_interactions(saved(content), EventOptions(kind="use", **options), LIMIT) as file:
        rows = [row for batch in file.batches(None, lambda _: None) for row in batch.tolist()]
    users, items = list(file.user_codes), list(file.item_codes)
    return [(users[user], items[item]) for user, item, *_ in rows]


def items(content, **options):
    return read_items(saved(content), ItemOptions(**options), LIMIT, lambda _: None).items


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def gzipped(content):
    return gzip.compress(content.encode() if isinstance(content, str) else content, 1, mtime=0)
