"""Finding a text file's encoding, and checking that the whole file is in it."""

import codecs
import re
from collections.abc import Iterator
from io import TextIOWrapper
from itertools import chain, islice
from pathlib import Path

from app.errors import InvalidInputError, TooLargeError
from app.files.formats.rows import Advance
from app.files.formats.unpack import first_bytes
from app.text import quoted

MAX_LINE = 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_OTHER_PAGES = [f"cp{n}" for n in (1250, 1251, *range(1253, 1258), 874, 932, 949, 950)] + [
    "gb18030"
]
_SYMBOL_IN_WORD = re.compile(r"[A-Za-z][£¥±³¶¹¼¾¿][a-z]")
_NOT_WESTERN = re.compile(rf"{_SYMBOL_IN_WORD.pattern}|[À-ÿ]{{3}}|[¡-ÿ]{{4}}|\ufffd")
_SAMPLE_LINES = 500


def detect_encoding(path: Path, given: str | None, notes: list[str]) -> str:
    """A byte-order mark, then the `given` name, then UTF-8, then a Windows code page.

    A code page cannot be known for sure, so that choice is put in the `notes` with an example.
    """
    head = first_bytes(path, 4096)
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), given)
    if encoding is None and 4 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    line = _first_bad_line(path, encoding or "utf-8")
    if line is None:
        return encoding or "utf-8"
    if encoding is None and (encoding := _code_page(path, notes)):
        line = _first_bad_line(path, encoding)
        if line is None:
            return encoding
    raise InvalidInputError(
        f"line {line} is not valid {encoding or 'utf-8'}; mend it, or name the file's encoding "
        "with --encoding"
    )


def check_line_lengths(path: Path, encoding: str) -> None:
    """Refuse an endless line before any parser tries to hold it."""
    pending = 0
    with path.open(encoding=encoding) as file:
        while piece := file.read(MAX_LINE):
            end = piece.find("\n")
            if pending + (len(piece) if end < 0 else end) > MAX_LINE:
                raise TooLargeError(f"a line is longer than the limit of {MAX_LINE:,} characters")
            pending = pending + len(piece) if end < 0 else len(piece) - piece.rfind("\n") - 1


def read_lines(path: Path, encoding: str, advance: Advance) -> Iterator[str]:
    """With their line ends, whichever kind those are."""

    def pieces() -> Iterator[list[str]]:
        with path.open("rb") as raw, TextIOWrapper(raw, encoding, newline="") as file:
            while lines := file.readlines(2**16):
                yield lines
                advance(raw.tell() / size)

    size = path.stat().st_size
    return chain.from_iterable(pieces())


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 1
    with path.open("rb") as file:
        try:
            while piece := file.read(2**20):
                lines += decoder.decode(piece).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return lines + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return lines
    return None


def _lines_beyond_ascii(path: Path) -> Iterator[bytes]:
    with path.open(encoding="latin-1") as file:
        while line := file.readline(1000):
            if not line.isascii():
                yield line.encode("latin-1")


def _code_page(path: Path, notes: list[str]) -> str | None:
    lines = list(islice(_lines_beyond_ascii(path), _SAMPLE_LINES))
    # Mostly UTF-8 with a damaged line: any code page would garble all the good ones.
    if 2 * sum("\ufffd" not in line.decode(errors="replace") for line in lines) >= len(lines):
        return None
    # A few accents among ASCII fit every Latin page equally well; the western one is likeliest.
    strange = sum(bool(_NOT_WESTERN.search(line.decode(_WESTERN, "replace"))) for line in lines)
    candidates = [_WESTERN] if 10 * strange <= len(lines) else _likeliest_pages(b"".join(lines))
    readings = [f"{page}, which gives {quoted(_example(lines[0], page))}" for page in candidates]
    if len(candidates) > 1:
        raise InvalidInputError(
            f"the file is not UTF-8; say with --encoding whether it is {'; or '.join(readings)}"
        )
    notes.extend(
        f"not UTF-8, so read as {one}; if that is wrong, pass --encoding" for one in readings
    )
    return candidates[0] if candidates else None


def _likeliest_pages(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    matches = [
        match
        for match in from_bytes(sample, cp_isolation=_OTHER_PAGES, threshold=0.5)
        if not _SYMBOL_IN_WORD.search(str(match))
    ]
    scores = [(match.chaos, match.coherence) for match in matches]
    return [match.encoding for match in matches if (match.chaos, match.coherence) == scores[0]]


def _example(line: bytes, encoding: str) -> str:
    words = re.split(r"[ ,;:|\t\r\n]", line.decode(encoding, "replace"))
    return max(words, key=lambda word: sum(not character.isascii() for character in word))
