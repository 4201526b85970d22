"""The text of a cell that may hold HTML, as shops' descriptions do."""

import html
import re

_TAG = re.compile(r"<(/?[a-zA-Z][a-zA-Z0-9]*+|!)[^<>]*+>")
_INLINE = {"a", "b", "em", "font", "i", "small", "span", "strong", "sub", "sup", "u"}
_HIDDEN = {"script", "style"}


def without_html(text: str) -> str:
    """Without tags, scripts and styles, with entities resolved and white space collapsed."""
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
    return " ".join(html.unescape(re.sub(r"&#\d{9,}+;?", "", "".join(parts))).split())
