"""Which Windows code page some text is in. A file cannot say, so this goes by what is plausible.

Each page is first held to how its script is written. Statistics decide among the plausible ones
only where there is enough text for them.
"""

# ruff: noqa: RUF001

import re
from collections.abc import Callable
from functools import partial

WESTERN = "cp1252"
_LATIN = ("cp1250", "cp1254", "cp1257")
_ENOUGH_BYTES = 40
_ENOUGH_CHARACTERS = 12

_PUNCTUATION = "\xa0«»…’‘“”„–—№°©®™€·•"
_SYMBOL_IN_WORD = re.compile(r"[A-Za-z][£¥±³¶¹¼¾¿][a-z]")
_FOREIGN = rf"[^\x00-\x7f{_PUNCTUATION}]"
_NOT_WESTERN = re.compile(
    rf"{_SYMBOL_IN_WORD.pattern}|[\ufffdƒ‚†‡ˆ‰‹˜¤¦¬¯¸]|{_FOREIGN}{{3}}|[¡-ÿ]{{4}}"
    rf"|(?<![A-Za-z]){_FOREIGN}{{2}}(?![A-Za-z])|Œ[b-ce-hj-mo-rv-z]|ñ[b-df-hj-np-tv-x]"
)
_WORD = re.compile(rf"(?:[A-Za-z]|{_FOREIGN})+")


def likely_pages(lines: list[bytes]) -> list[str]:
    """The code page of some non-ASCII lines if it is sure, and else those to choose from."""
    # A few accents among ASCII fit every Latin page equally well; the western one is likeliest.
    strange = sum(bool(_NOT_WESTERN.search(line.decode(WESTERN, "replace"))) for line in lines)
    if 10 * strange <= len(lines):
        return [WESTERN]
    sample = b"".join(lines)
    texts = {page: text for page in (WESTERN, *_TESTS) if (text := _decoded(sample, page))}
    plausible = [page for page, test in _TESTS.items() if page in texts and test(texts[page])]
    if not plausible:
        return list(texts)
    if len(plausible) > 1 and (
        {*plausible} <= {*_LATIN} or sum(byte > 127 for byte in sample) >= _ENOUGH_BYTES
    ):
        plausible = _by_statistics(sample, plausible) or plausible
    if len(plausible) == 1 and sum(byte > 127 for byte in sample) > 4:
        return plausible
    return list(dict.fromkeys([*plausible, *([WESTERN] if WESTERN in texts else texts)]))


def _decoded(sample: bytes, page: str) -> str | None:
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return None


def _by_statistics(sample: bytes, pages: list[str]) -> list[str]:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=pages, threshold=0.5))
    scores = [(match.chaos, match.coherence) for match in matches]
    return [match.encoding for match in matches if (match.chaos, match.coherence) == scores[0]]


def _words_fit(fits: Callable[[str], object], text: str) -> bool:
    """Whether nearly all non-ASCII words are in one case or capitalised, and pass `fits`."""
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    cased = (word for word in words if word.isupper() or word[1:] == word[1:].lower())
    return bool(words) and 10 * sum(bool(fits(word)) for word in cased) >= 9 * len(words)


def _is_latin(word: str) -> bool:
    return word.isalpha() and (len(word) < 2 or 4 * sum(map(str.isascii, word)) >= len(word))


def _in_script(letters: str) -> Callable[[str], bool]:
    return partial(_words_fit, re.compile(letters).fullmatch)


def _is_common(page: str, common: bytes, telling: bytes, text: str) -> bool:
    """Whether the text is mostly `common` characters; and if long, has `telling` ones."""
    codes = [character.encode(page, "replace") for character in text if not character.isascii()]
    usual = sum(bool(re.fullmatch(common, code, re.DOTALL)) for code in codes)
    told = any(re.fullmatch(telling, code, re.DOTALL) for code in codes)
    # An accent and the letter after it pass for one character, in the middle of a Latin word.
    embedded = len(re.findall(r"[A-Za-z][^\x00-\x7f][a-z]", text))
    return (
        4 * usual >= 3 * len(codes)
        and 4 * embedded < len(codes)
        and (told or len(codes) < _ENOUGH_CHARACTERS)
    )


_TESTS: dict[str, Callable[[str], bool]] = {
    **dict.fromkeys(_LATIN, partial(_words_fit, _is_latin)),
    "cp1251": _in_script("[А-яЁёЄєІіЇїҐґЎўЂђЈјЉљЊњЋћЏџЃѓЌќЅѕ]+"),
    "cp1253": _in_script("(?:(?!ς.)[Ά-ώ])+"),
    "cp1255": _in_script("(?:(?![ךםןףץ].)[א-ת])+"),
    "cp1256": _in_script("[\u060c-\u06d2]+"),
    "cp874": _in_script("[ก-ฮเ-ไ][ก-์]*"),
    "cp932": partial(_is_common, "cp932", rb"[\x81-\x98].", rb".+"),
    "gb18030": partial(
        _is_common, "gb18030", rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", rb"[\xc9-\xd7]."
    ),
    "cp949": partial(_is_common, "cp949", rb"[\xa1\xb0-\xc8][\xa1-\xfe]", rb".+"),
    "cp950": partial(_is_common, "cp950", rb"[\xa1\xa4-\xc6].", rb".[\x40-\x7e]"),
}
