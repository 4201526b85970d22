"""The exports that one person gets from a site, and what each leaves unsaid."""

from dataclasses import dataclass

from app.core.scale import Scale


@dataclass(frozen=True)
class PersonalExport:
    site: str
    names: frozenset[str]
    scale: Scale
    unrated: tuple[str, ...]
    year_in_title: bool = False


_EXPORTS = [
    PersonalExport("Goodreads", frozenset({"bookid", "myrating"}), Scale(1, 5), ("", "0")),
    PersonalExport("IMDb", frozenset({"const", "yourrating"}), Scale(1, 10), ("",)),
    PersonalExport(
        "Letterboxd", frozenset({"letterboxduri", "rating"}), Scale(0.5, 5), ("",), True
    ),
]


def recognise(names: list[str]) -> PersonalExport | None:
    return next((export for export in _EXPORTS if export.names <= set(names)), None)
