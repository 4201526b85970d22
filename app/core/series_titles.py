"""What titles say about the parts of a series: their names and numbers, and which are extras."""

import re
from typing import NamedTuple, Self

from app.core.graph.features import YEAR_IN_TITLE, words_of
from app.text import folded

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_SUBTITLE = re.compile(r": | - ")
_ARTICLES = {"the", "a", "an"}

# A number up to 20, or a year. Any other is part of a name, as in "Room 237".
_NUMBER = re.compile(r"0{0,3}(1?[0-9]|20)|(19|[2-9][0-9])[0-9][0-9]")
_ROMAN = ["ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_NUMERALS = {word: number for number, word in enumerate(_ROMAN, 2)}

# These are numbers only beside a unit: "Part One" and "2nd Season", but not "Friday the 13th".
_UNITS = {"season", "series", "part", "chapter", "episode", "volume", "vol", "book"}
_CARDINALS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"]
_SHORT_ORDINALS = ["1st", "2nd", "3rd", *(f"{number}th" for number in range(4, 21))]
_BESIDE_A_UNIT = {
    word: number
    for words in (["i"], _CARDINALS, _ORDINALS, _SHORT_ORDINALS)
    for number, word in enumerate(words, 1)
}

_EXTRAS = {"movie", "film", "ova", "oad", "ona", "special", "specials", "extra", "recap", "dlc"}


class Title(NamedTuple):
    words: list[str]
    """The title's words, without brackets, articles, and numbers with their units."""
    name: list[str]
    """The words before any subtitle."""
    stem: list[str]
    """The words before any number, which say what it counts."""
    numbers: tuple[int, ...]
    """Such as `(3, 2)` for "Season 3 Part 2"."""
    year: int
    """The year in brackets, or 0."""

    @classmethod
    def of(cls, title: str) -> Self:
        text, year = _BRACKETS.sub(" ", folded(title)), YEAR_IN_TITLE.search(title)
        tokens = _tokens(text)
        # A title that starts with a number, such as "2 Guns", is not numbered by it.
        numbers = {k: token for k, token in enumerate(tokens) if k and isinstance(token, int)}
        return cls(
            words=_words(tokens),
            name=_words(_tokens(_SUBTITLE.split(text)[0])),
            stem=_words(tokens[: min(numbers, default=len(tokens))]),
            numbers=tuple(numbers.values()),
            year=int(year[1]) if year else 0,
        )


def side_parts(titles: list[Title], users: list[int]) -> set[int]:
    """Return the indices of the side parts among the titles of one series, which are in order.

    A side part is an extra ("X OVA", "X Movie 2"), an addition to a numbered part ("X 2: Lost
    Tapes" after "X 2"), or a part without a number that would hold back a numbered one.
    """
    # "Movie" marks no extra in the series of "Scary Movie".
    marks = _EXTRAS - {*titles[users.index(max(users))].words}
    sides = {k for k, title in enumerate(titles) if marks & {*title.words}}
    others = {k: title for k, title in enumerate(titles) if k not in sides}
    numbered = _numbered(others)
    taken = {titles[k].numbers[0] for k in numbered}

    highest: tuple[int, ...] = (0,)
    unnumbered, plain_numbers = [], set()
    for k, title in others.items():
        if k not in numbered:
            unnumbered.append(k)
            continue
        if title.words == title.stem:
            plain_numbers.add(title.numbers)
        elif title.numbers in plain_numbers:
            sides.add(k)
        if title.numbers > highest:
            # The plain title is on the main line. So are the most chosen of the others, if numbers
            # are missing: "Star Trek: The Wrath of Khan" stands for the 2 before "Star Trek III".
            missing = {*range(highest[0] + 1, title.numbers[0])} - taken
            plain = [one for one in unnumbered if titles[one].words == title.stem]
            unnumbered.sort(key=lambda one: (one not in plain, -users[one]))
            sides.update(unnumbered[max(len(missing), len(plain)) :])
            highest, unnumbered = title.numbers, []
    return sides


def _numbered(titles: dict[int, Title]) -> set[int]:
    """Find the titles whose number counts the series: the first title and most have their stem.

    That of "Harry Potter and the Deathly Hallows: Part 2" counts only the halves of one story.
    """
    words = [{*title.words} for title in titles.values()]
    stems = {k: frozenset(title.stem) for k, title in titles.items() if title.numbers}
    common = {
        stem
        for stem in {*stems.values()}
        if stem <= words[0] and 2 * sum(stem <= one for one in words) > len(words)
    }
    return {k for k, stem in stems.items() if stem in common}


def _tokens(text: str) -> list[str | int]:
    """Split a text into words and numbers. "II", "Part Two" and "2nd Season" each become 2."""
    tokens: list[str | int] = []
    # From the end, so that the unit in "Friday the 13th Part 2" goes with the 2.
    words = words_of(text)
    while words:
        word = words.pop()
        before, number = words[-1] if words else "", _number(word)
        if before in _UNITS and (number or word in _BESIDE_A_UNIT):
            tokens.append(number or _BESIDE_A_UNIT[word])
            words.pop()
        elif word in _UNITS and before in _BESIDE_A_UNIT:
            tokens.append(_BESIDE_A_UNIT[words.pop()])
        else:
            tokens.append(word if number is None else number)
    return tokens[::-1]


def _number(word: str) -> int | None:
    return int(word) if _NUMBER.fullmatch(word) else _NUMERALS.get(word)


def _words(tokens: list[str | int]) -> list[str]:
    return [token for token in tokens if isinstance(token, str) and token not in _ARTICLES]
