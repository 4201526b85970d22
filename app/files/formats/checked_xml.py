"""Holding XML to limits before a parser builds its elements, in XML files and in workbooks."""

from collections.abc import Callable
from typing import IO, AnyStr, Generic
from xml.parsers import expat

from app.errors import InvalidInputError, TooLargeError
from app.files.formats.budget import Meter
from app.files.formats.rows import MAX_ROW

MAX_HELD = 300_000
"""The elements and attributes that are in memory at once."""
_MAX_NAMESPACE = 1000
_PIECE = 2**14

IsRecord = Callable[[str, int], bool]
"""Whether the reader drops an element when it ends, given its name and its number of ancestors."""


class CheckedXml(Generic[AnyStr]):
    """A stream of XML, each piece of which is first scanned by a parser that builds nothing."""

    def __init__(self, source: IO[AnyStr], meter: Meter, is_record: IsRecord) -> None:
        self._source: IO[AnyStr] = source
        self._meter, self._is_record = meter, is_record
        self._held = 0
        self._held_before: list[int] = []
        """For each open element, what was held when it started."""
        self._new = 0
        self._since_a_tag = 0
        self._is_damaged = False
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = _refuse_declarations

    def __enter__(self) -> "CheckedXml[AnyStr]":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._source.close()

    def read(self, _size: int = -1) -> AnyStr:
        """The next piece, whatever size is asked for."""
        # The parser starts an unfinished tag again with each piece, so a long tag gets larger ones.
        piece = self._source.read(max(_PIECE, self._since_a_tag // 4))
        self._meter.add(len(piece), "characters")
        if self._is_damaged:
            return piece
        self._since_a_tag += len(piece)
        try:
            self._parser.Parse(piece)
        except expat.ExpatError:  # The reader's own parser stops at the same place, and says why.
            self._is_damaged = True
        if self._since_a_tag > MAX_ROW:
            raise TooLargeError(
                f"an XML tag or text is longer than the limit of {MAX_ROW:,} characters"
            )
        self._meter.add(self._new, "nested values")
        self._new = 0
        return piece

    def _start(self, _name: str, attributes: dict[str, str]) -> None:
        self._held_before.append(self._held)
        self._held += 1 + len(attributes)
        self._new += 1
        self._since_a_tag = 0
        if self._held > MAX_HELD:
            raise TooLargeError(
                f"the XML at line {self._parser.CurrentLineNumber} has more than the limit of "
                f"{MAX_HELD:,} elements and attributes in one record, or outside the records"
            )
        for name, value in attributes.items():
            # A namespace is copied into the name of every element that is in it.
            if len(value) > _MAX_NAMESPACE and name.startswith("xmlns"):
                raise TooLargeError(
                    f"an XML namespace is longer than the limit of {_MAX_NAMESPACE:,} characters"
                )

    def _end(self, name: str) -> None:
        held_before = self._held_before.pop()
        self._since_a_tag = 0
        if self._is_record(name, len(self._held_before)):
            self._held = held_before


def _refuse_declarations(
    _name: str, _system_id: str | None, _public_id: str | None, has_own_declarations: bool
) -> None:
    """Refuse a DOCTYPE that has declarations of its own, since entities can expand.

    One that only names a DTD is harmless, because the parser never fetches it.
    """
    if has_own_declarations:
        raise InvalidInputError(
            "this is XML with declarations in its DOCTYPE, not records: entities can expand"
        )
