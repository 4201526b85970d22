"""Matching the words of a search against an item's id and title.

Case and accents do not count. Neither does punctuation inside a word, so "wall-e" finds "WALL·E"
and "spiderman" finds "Spider-Man".
"""

import re

from app.text import folded

# Punctuation between two digits is kept, since 3.5 is not 35.
_INSIDE_A_WORD = re.compile(r"(?<=[^\W\d])[^\w\s]+(?=\w)|(?<=\d)[^\w\s]+(?=[^\W\d])")


def searched_text(item_id: str, title: str | None) -> str:
    """Return an item's id and title, followed by their words that have punctuation, without it."""
    text = folded(f"{item_id} {title or ''}")
    joined = _INSIDE_A_WORD.sub("", text)
    if joined == text:
        return text
    changed = [new for old, new in zip(text.split(), joined.split(), strict=True) if new != old]
    return " ".join([text, *changed])


def matching(search: str, texts: list[str | None]) -> list[bool]:
    """Report for each `searched_text` whether it has all words of the search. None has no words."""
    spellings = [(word, _INSIDE_A_WORD.sub("", word)) for word in folded(search).split()]
    return [
        text is not None and all(typed in text or joined in text for typed, joined in spellings)
        for text in texts
    ]
