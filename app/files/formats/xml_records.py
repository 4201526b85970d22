"""XML whose root holds one element for each record, as trackers export it."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from app.errors import InvalidInputError
from app.files.formats.encoding import open_text
from app.files.formats.records import Records, records_table
from app.files.formats.rows import Advance, Table

_STARTS = ("<?xml", "<!doctype", "<html")


def xml_table(path: Path, encoding: str) -> Table | None:
    """An XML file as a table; None if the text is not XML."""
    with open_text(path, encoding) as file:
        head = file.read(2**16).lstrip().lower()
    if not head.startswith(_STARTS):
        return None
    if "<html" in head[:1000] or "<!doctype" in head or "<workbook" in head[:1000]:
        raise InvalidInputError("this is an HTML or XML document, not records; save it as CSV")

    def records(_advance: Advance) -> Records:
        parents: list[Element] = []
        number = 0
        with open_text(path, encoding) as file:
            try:
                for event, element in iterparse(file, ("start", "end")):
                    if event == "start":
                        parents.append(element)
                    elif parents.pop() is not None and len(parents) == 1:
                        number += 1
                        yield number, _fields(element, 2)
                        parents[0].clear()
            except (ParseError, UnicodeError) as error:
                raise InvalidInputError(f"this XML file is damaged: {error}") from None

    return records_table("XML", "record", records, encoding)


def _fields(element: Element, depth: int) -> dict[str, object]:
    children = {
        child.tag.rpartition("}")[2]: _fields(child, depth - 1)
        if len(child) and depth
        else child.text
        for child in element
    }
    return {**element.attrib, **children}
