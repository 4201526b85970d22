"""XML with one element for each record: under its root, or in the channel of a feed."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from app.errors import InvalidInputError
from app.files.formats.budget import Budget, Meter
from app.files.formats.checked_xml import CheckedXml, IsRecord
from app.files.formats.encoding import open_text
from app.files.formats.records import Records, records_table
from app.files.formats.rows import Advance, Table

_STARTS = ("<?xml", "<!doctype", "<html", "<rss", "<feed")
_MAX_DEPTH = 4
# The tag of the records that an element holds. Its other children describe the file.
_RECORDS_IN = {
    "channel": "item",
    "feed": "entry",
    "items": "item",
    "offers": "offer",
    "products": "product",
}
_WRAPPERS = {"shop", "catalog", *_RECORDS_IN}
_SEARCHED_ELEMENTS = 5000


def xml_table(path: Path, encoding: str, budget: Budget) -> Table | None:
    """An XML file as a table; None if the text is not XML."""
    with open_text(path, encoding) as file:
        head = file.read(2**16).lstrip().lower()
    if not head.startswith(_STARTS):
        return None
    if "<html" in head[:1000] or "<!doctype html" in head or "<workbook" in head[:1000]:
        raise InvalidInputError("this is an HTML or XML document, not records; save it as CSV")

    def elements(is_record: IsRecord) -> Iterator[tuple[list[Element], Element]]:
        """Each element as it ends, with its ancestors."""
        parents: list[Element] = []
        with open_text(path, encoding) as file:
            checked = CheckedXml(file, Meter(budget), is_record)
            try:
                for event, element in iterparse(checked, ("start", "end")):
                    if event == "start":
                        parents.append(element)
                    else:
                        parents.pop()
                        yield parents, element
            except (ParseError, UnicodeError) as error:
                raise InvalidInputError(f"this XML file is damaged: {error}") from None

    # The search ends after a few thousand elements, so only unfinished ones can pile up.
    depth, tag = _place_of_records(elements(lambda _name, _depth: True))

    def records(_advance: Advance) -> Records:
        number = 0
        for parents, element in elements(lambda _name, ancestors: ancestors <= depth):
            if len(parents) == depth and tag in (None, _name(element.tag)):
                number += 1
                yield number, _fields(element, _MAX_DEPTH)
            if 0 < len(parents) <= depth:
                parents[-1].clear()

    return records_table("XML", "record", records, encoding, budget)


def _place_of_records(elements: Iterator[tuple[list[Element], Element]]) -> tuple[int, str | None]:
    """Return the depth and the tag of the records; by default, they are the root's children."""
    for parents, element in islice(elements, _SEARCHED_ELEMENTS):
        name = _name(element.tag)
        is_record = parents and _RECORDS_IN.get(_name(parents[-1].tag)) == name
        if is_record and all(_name(one.tag) in _WRAPPERS for one in parents[1:]):
            return len(parents), name
    return 1, None


def _fields(element: Element, depth: int) -> dict[str, object]:
    """An element's attributes and children. Repeated children are a list."""
    by_tag = defaultdict(list)
    for child in element:
        by_tag[child.tag].append(_value(child, depth))
    children = {_name(tag): found if len(found) > 1 else found[0] for tag, found in by_tag.items()}
    return {**element.attrib, **children}


def _value(element: Element, depth: int) -> object:
    """Convert an element to text, a list or a dict. `<items>` is always a list of `<item>`s."""
    if not depth or not (len(element) or (element.attrib and not (element.text or "").strip())):
        return element.text
    name = _name(element.tag).lower()
    if len(element) and all(name.endswith(f"{_name(one.tag).lower()}s") for one in element):
        return [_value(one, depth - 1) for one in element]
    return _fields(element, depth - 1)


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]
