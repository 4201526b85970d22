"""Reading an item's title as that of a part of a series: its name, its year and its number."""

import re
from typing import NamedTuple, Self

from app.core.graph.features import words_of
from app.text import folded

# A higher number is part of a name, as in "Room 237", unless it is a year.
_MAX_PART = 20
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_YEAR = re.compile(r"\((\d{4})\)")
_SUBTITLE = re.compile(r": | - ")
_ARTICLES = {"the", "a", "an"}
_ROMAN = ["ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_NUMERALS = {word: number for number, word in enumerate(_ROMAN, 2)}


class Title(NamedTuple):
    words: list[str]
    """Without brackets, numbers and articles."""
    name: list[str]
    """Those before any subtitle."""
    year: int
    number: int

    @classmethod
    def of(cls, title: str) -> Self:
        text, year = _BRACKETS.sub(" ", folded(title)), _YEAR.search(title)
        words, name = (words_of(one) for one in (text, _SUBTITLE.split(text)[0]))
        numbers = [_NUMERALS.get(x) or int(x) for x in words[1:] if _is_number(x)]
        words, name = (
            [x for x in one if x not in _ARTICLES and not _is_number(x)] for one in (words, name)
        )
        return cls(words, name, int(year[1]) if year else 0, numbers[0] if numbers else 0)


def _is_number(word: str) -> bool:
    return word in _NUMERALS or (
        word.isdecimal() and len(word) < 5 and not _MAX_PART < int(word) < 1900
    )
