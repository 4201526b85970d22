"""An item's content as hashed features: its tags, its year, and the words of its texts."""

import re
import zlib
from array import array
from collections.abc import Sequence
from itertools import compress, filterfalse, islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from app.core.graph.content_config import CONFIG
from app.core.kernels.arrays import Indices, Mask
from app.text import folded

HEADING, DESCRIPTION, YEAR = range(3)
"""Where a feature is from. A heading is the title and the tags."""
ORIGIN_BITS = 2

YEAR_IN_TITLE = re.compile(r"\((\d{4})\)")
# Scripts that put no spaces between words are cut into overlapping pairs of characters.
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+")
# `\w` alone would cut the words of Indic scripts at every vowel sign.
_WORD = re.compile(r"[\w\u0900-\u0963\u0966-\u0dff]+")
_ASCII_SPACES = {code: code if _WORD.match(chr(code)) else " " for code in range(128)}

Features = bytes
"""Four bytes for each feature: the hash of its name, with its origin in the lowest bits."""


def features_of(title: str | None, tags: Sequence[str], description: str | None = None) -> Features:
    """The features of each tag, of the whole set of tags, of the year and of each word."""
    text, tags = folded(title or ""), sorted(map(folded, tags))
    of_tags = [f"tag {tag}" for tag in tags] + [f"set {tags}"] * bool(tags)
    years = [
        x
        for year in YEAR_IN_TITLE.findall(text)
        for x in (f"year {year}", f"years {int(year) // 5}")
    ]
    heading = {*map(key_of, [*of_tags, *_without_numbers(text)])}
    keys_by_origin = {
        HEADING: heading,
        DESCRIPTION: {*map(key_of, description_words(description))} - heading,
        YEAR: {*map(key_of, years)} - heading,
    }
    codes = [key << ORIGIN_BITS | origin for origin, keys in keys_by_origin.items() for key in keys]
    return array("I", sorted(codes)).tobytes()


def key_of(name: str) -> int:
    """Hash a feature's name to its key, which is the same whatever its origin."""
    return zlib.crc32(name.encode()) >> ORIGIN_BITS


def title_words(title: str | None) -> list[str]:
    return _without_numbers(folded(title or ""))


def description_words(description: str | None) -> list[str]:
    words = dict.fromkeys(_without_numbers(folded(description))) if description else ()
    return [*islice(words, CONFIG.description_words)]


def words_of(text: str) -> list[str]:
    """The words of a folded text; in a script without spaces, its pairs of characters."""
    if text.isascii():
        return text.translate(_ASCII_SPACES).split()  # The same, in a third of the time.
    pairs = [run[k : k + 2] for run in _UNSPACED.findall(text) for k in range(len(run) - 1 or 1)]
    return _WORD.findall(_UNSPACED.sub(" ", text)) + pairs


def _without_numbers(text: str) -> list[str]:
    """Return a text's words but its numbers: a shared "2" or "6" makes no two items alike."""
    return [*filterfalse(str.isdigit, words_of(text))]


class FeatureTable(NamedTuple):
    """The features of many items, concatenated."""

    lengths: Indices
    codes: NDArray[np.uint32]

    @classmethod
    def of(cls, features: Sequence[Features], wanted: Mask | None = None) -> Self:
        """Concatenate some items' features. An item that is not `wanted` gets an empty row."""
        lengths = np.fromiter(map(len, features), np.int64, len(features)) // 4
        if wanted is not None:
            lengths, features = lengths * wanted, list(compress(features, wanted.tolist()))
        return cls(lengths, np.frombuffer(b"".join(features), np.uint32))

    @property
    def keys(self) -> NDArray[np.uint32]:
        return self.codes >> np.uint32(ORIGIN_BITS)

    @property
    def origins(self) -> NDArray[np.uint32]:
        return self.codes & np.uint32(2**ORIGIN_BITS - 1)
