"""The text of a cell that may hold HTML, as shops' descriptions do."""

import html
import re
from html.entities import html5

_TAG = re.compile(r"<(/?[a-zA-Z][a-zA-Z0-9]*+|!)[^<>]*+>")
_ENTITY = re.compile(r"&(#\d{1,7};|#[xX][\da-fA-F]{1,6};|\w{2,31};)", re.ASCII)
_INLINE = {"a", "b", "em", "font", "i", "small", "span", "strong", "sub", "sup", "u"}
_HIDDEN = {"script", "style"}


def without_entities(text: str) -> str:
    """Resolve the entities that end in a semicolon, so that "R&D" and "Q&notes" stay."""
    return _ENTITY.sub(_resolved, text) if "&" in text else text


def _resolved(entity: re.Match[str]) -> str:
    if entity[1].startswith("#"):
        return html.unescape(entity[0])
    return html5.get(entity[1], entity[0])


def without_html(text: str, *, keep_lines: bool = False) -> str:
    """Without tags, scripts and styles, with entities resolved and white space collapsed."""
    bare = _without_markup(text) if "<" in text or "&" in text else text
    if not keep_lines:
        return " ".join(bare.split())
    return "\n".join(filter(None, (" ".join(line.split()) for line in bare.splitlines())))


def _without_markup(text: str) -> str:
    first, *rest = _TAG.split(text)
    parts, closing = [first], None
    for tag, after in zip(map(str.lower, rest[::2]), rest[1::2], strict=True):
        if tag == closing:
            closing = None
        elif tag in _HIDDEN and not closing:
            closing = f"/{tag}"
        if not closing:
            parts.append(after if tag.lstrip("/") in _INLINE else f" {after}")
    # No character has so long a number, and converting one of thousands of digits would fail.
    return html.unescape(re.sub(r"&#\d{9,}+;?", "", "".join(parts)))
