"""What users' text may be: ids, titles and tags. Every write path checks it here."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import filterfalse

from app.errors import InvalidInputError

MAX_ID_LENGTH = 255
MAX_TITLE_LENGTH = 1000
MAX_DESCRIPTION_LENGTH = 10_000
MAX_TAGS = 100
TAG_SEPARATOR = "|"

_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_UNFIT_FOR_ID = re.compile(r"[\x00-\x1f\x7f\ufeff\ud800-\udfff]")
_UNFIT_FOR_TITLE = re.compile(r"[\x00\ud800-\udfff]")


def quoted(text: str) -> str:
    """Users' text as a message shows it: short, on one line, and safe in a terminal."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def folded(text: str) -> str:
    """Text without case and accents, for matching words."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text.casefold())
    return _NOT_ASCII.sub(lambda run: "".join(filterfalse(unicodedata.combining, run[0])), parts)


def caseless(text: str) -> str:
    """A key that is equal for texts that differ only in case or in Unicode normal form."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", text).casefold())


def check_id(text: str, what: str = "an id") -> str:
    """Refuse an id that a URL path, a database or an exported file could not carry."""
    if not text:
        raise InvalidInputError(f"{what} cannot be empty")
    if len(text) > MAX_ID_LENGTH:
        raise InvalidInputError(f"{what} has at most {MAX_ID_LENGTH} characters, not {len(text)}")
    if text in (".", ".."):
        raise InvalidInputError(f"{what} cannot be {text!r}, which URLs do not keep")
    if _UNFIT_FOR_ID.search(text):
        raise InvalidInputError(f"{what} cannot hold control characters or invalid Unicode")
    if text != text.strip():
        raise InvalidInputError(f"{what} cannot start or end with white space")
    return text


def clean_title(
    text: str | None, what: str = "a title", limit: int = MAX_TITLE_LENGTH
) -> str | None:
    """A trimmed title, or None for a blank one."""
    title = (text or "").strip()
    if len(title) > limit:
        raise InvalidInputError(f"{what} has at most {limit} characters")
    if _UNFIT_FOR_TITLE.search(title):
        raise InvalidInputError(f"{what} cannot hold NUL or invalid Unicode")
    return title or None


def clean_description(text: str | None) -> str | None:
    return clean_title(text, "a description", MAX_DESCRIPTION_LENGTH)


def clean_tags(texts: Iterable[str]) -> tuple[str, ...]:
    """Trimmed, distinct tags in their given order."""
    tags = tuple(dict.fromkeys(check_id(text.strip(), "a tag") for text in texts if text.strip()))
    if len(tags) > MAX_TAGS:
        raise InvalidInputError(f"an item has at most {MAX_TAGS} tags")
    if any(TAG_SEPARATOR in tag for tag in tags):
        raise InvalidInputError(
            f"a tag cannot hold {TAG_SEPARATOR!r}, which separates tags in files"
        )
    return tags
