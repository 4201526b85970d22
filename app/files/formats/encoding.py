"""Finding a text file's encoding, and reading its lines."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from io import TextIOWrapper
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from app.abandoning import stop_if_abandoned
from app.errors import InvalidInputError, TooLargeError
from app.files.formats.budget import Budget, Meter
from app.files.formats.code_pages import likely_pages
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
_SAMPLE_LINES = 500
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]{1,40})["']""")


def detect_encoding(path: Path, given: str | None, notes: list[str]) -> str:
    """A file's encoding: by a byte-order mark, the `given` name, UTF-8, or a Windows code page.

    XML's own declaration counts only if the file is not UTF-8, since converters leave it as it is.
    A code page cannot be known for sure, so that choice is put in the `notes` with an example.
    """
    head = first_bytes(path, 4096)
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), given)
    if encoding is None and 4 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    line = _first_bad_line(path, encoding or "utf-8")
    if line is None:
        return encoding or "utf-8"
    encoding = encoding or _declared(head) or _code_page(path, notes) or "utf-8"
    if encoding.startswith("utf-8"):
        notes.append(f"line {line} has a byte that is not UTF-8; it counts only where it is read")
    elif line := _first_bad_line(path, encoding):
        raise InvalidInputError(
            f"line {line} is not valid {encoding}; mend it, or name the file's encoding with "
            "--encoding"
        )
    return encoding


def _declared(head: bytes) -> str | None:
    """The encoding that an XML declaration names, if it is a known one that ASCII is part of."""
    if declared := _XML_ENCODING.match(head):
        with suppress(LookupError, ValueError):
            name = codecs.lookup(declared[1].decode()).name
            if name != "utf-8" and "<?xml".encode(name) == b"<?xml":
                return "cp1252" if name == "iso8859-1" else name  # As browsers read it.
    return None


def open_text(path: Path, encoding: str) -> TextIO:
    """Open a file as text. A stray byte becomes a surrogate, which no id or title may hold."""
    return path.open(encoding=encoding, errors="surrogateescape")


def check_lines(path: Path, encoding: str, budget: Budget) -> None:
    """Refuse an endless line before any parser tries to hold it, and too many lines."""
    pending, meter = 0, Meter(budget)
    with open_text(path, encoding) as file:
        while piece := file.read(MAX_LINE):
            meter.add(piece.count("\n"), "rows")
            end = piece.find("\n")
            if pending + (len(piece) if end < 0 else end) > MAX_LINE:
                raise TooLargeError(f"a line is longer than the limit of {MAX_LINE:,} characters")
            pending = pending + len(piece) if end < 0 else len(piece) - piece.rfind("\n") - 1


def read_lines(path: Path, encoding: str, advance: Advance) -> Iterator[str]:
    """A file's lines with their line ends, whichever kind those are."""

    def pieces() -> Iterator[list[str]]:
        with path.open("rb") as raw, TextIOWrapper(raw, encoding, "surrogateescape", "") as file:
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
                stop_if_abandoned()
                lines += decoder.decode(piece).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return lines + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return lines
    return None


def _lines_beyond_ascii(path: Path) -> Iterator[bytes]:
    with path.open(encoding="latin-1") as file:
        while line := file.readline(MAX_LINE):
            # Whole words only: a character of two bytes must not be cut in half.
            if not line.isascii():
                start = max(line.rfind(" ", 0, _first_beyond_ascii(line)), 0)
                end = line.find(" ", start + 1000)
                yield line[start : end if end > 0 else None].encode("latin-1")


def _first_beyond_ascii(line: str) -> int:
    return next(k for k, character in enumerate(line) if not character.isascii())


def _code_page(path: Path, notes: list[str]) -> str | None:
    lines = list(islice(_lines_beyond_ascii(path), _SAMPLE_LINES))
    # Mostly UTF-8 with some stray bytes: any code page would garble all the rest.
    texts = [line.decode(errors="surrogateescape") for line in lines]
    beyond = [character for text in texts for character in text if not character.isascii()]
    damaged = sum(any("\udc80" <= one <= "\udcff" for one in text) for text in texts)
    strays = sum("\udc80" <= one <= "\udcff" for one in beyond)
    if 2 * damaged <= len(lines) or 3 * strays <= len(beyond):
        return None
    pages = likely_pages(lines)
    readings = {page: f"which gives {quoted(_example(lines[0], page))}" for page in pages}
    if len(pages) > 1:
        choices = "; or ".join(f"--encoding {page}, {gives}" for page, gives in readings.items())
        raise InvalidInputError(f"the file is not UTF-8; pass {choices}")
    for page, gives in readings.items():
        notes.append(f"not UTF-8, so read as {page}, {gives}; if that is wrong, pass --encoding")
    return pages[0] if pages else None


def _example(line: bytes, encoding: str) -> str:
    words = re.split(r"[ ,;:|\t\r\n]", line.decode(encoding, "replace"))
    return max(words, key=lambda word: sum(not character.isascii() for character in word))
