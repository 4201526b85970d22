"""The titles in a file of ratings, and whether they are the items' own."""

import re
from collections.abc import Sequence

from app.files.meaning.layout import Layout
from app.files.meaning.report import DoubtError
from app.text import quoted

_A_NAME = re.compile(r"(name|title|song|track|album)$")
_VAGUE = ("title", "name")
_REVIEW_TEXTS = {"body", "text", "review", "reviewtext", "reviewbody", "content", "comment"}
_TELLING = ("year", "artist", "author", "authors", "director", "directors", "releasedate", "brand")


class Titles:
    """Collects titles, and tells if they look like reviews' headlines or writers instead."""

    def __init__(self, layout: Layout) -> None:
        self.by_item: dict[str, str] = {}
        self._layout, self._repeats, self._changes = layout, 0, 0

    def add(self, item_id: str, title: str) -> None:
        if item_id in self.by_item:
            self._repeats += 1
            self._changes += self.by_item[item_id].casefold() != title.casefold()
        self.by_item[item_id] = title

    def are_doubtful(self) -> bool:
        layout = self._layout
        if not self.by_item or "title" in layout.given or "user" not in layout.fields:
            return False
        column = layout.column("title")
        if column == layout.column("item") or layout.names[column] not in _VAGUE:
            return False
        if self._repeats:
            return 5 * self._changes > self._repeats
        few_kinds = 2 * len(set(self.by_item.values())) <= len(self.by_item)
        return few_kinds or not _REVIEW_TEXTS.isdisjoint(layout.names)


class TitlesAsIds:
    """Watches a title that was taken as the id, for two items that share one."""

    @classmethod
    def find(cls, layout: Layout, notes: list[str]) -> "TitlesAsIds | None":
        """A watcher, if the item is known by a name. Where the caller chose that, only a note."""
        item = layout.fields["item"]
        if not layout.header or len(item.columns) > 1:
            return None
        artists = [k for k in layout.free if "artist" in layout.names[k]]
        is_name = artists and _A_NAME.search(layout.names[item.columns[0]])
        if "item" not in layout.given:
            return cls(layout, artists) if is_name or layout.fields.get("title") == item else None
        pairs = {(item.of(row), row[k]) for row in layout.rows for k in artists[:1] if item.of(row)}
        if is_name and len(pairs) > len(dict(pairs)):
            both = f"{layout.written(item.columns[0])}+{layout.written(artists[0])}"
            notes.append(
                f"artists share a name; to keep them apart, pass {layout.option(item=both)}"
            )
        return None

    def __init__(self, layout: Layout, artists: list[int]) -> None:
        self._layout, self._telling = layout, artists
        if layout.fields.get("title") == layout.fields["item"]:
            self._telling = [k for k in layout.free if layout.names[k] in _TELLING or k in artists]
        if "user" in layout.fields:  # Among many people's ratings, an author is the review's.
            self._telling = [k for k in self._telling if layout.names[k] != "author"]
        self._first: dict[str, list[str]] = {}
        self._ratings: dict[tuple[str, str], tuple[str, str]] = {}

    def watch(self, cells: Sequence[str]) -> None:
        layout = self._layout
        title, user, rating, time = (
            layout.fields[role].of(cells) if role in layout.fields else ""
            for role in ("item", "user", "rating", "timestamp")
        )
        facts = [cells[column].strip() for column in self._telling]
        for column, one, other in zip(
            self._telling, self._first.setdefault(title, facts), facts, strict=True
        ):
            if one and other and one != other:
                both = f"{layout.written(layout.column('item'))}+{layout.written(column)}"
                raise DoubtError(
                    f"there is no id, and {quoted(title)} is the title of two items, whose "
                    f"{layout.name(column)} is {quoted(one)} and {quoted(other)}; to keep them "
                    f"apart, pass {layout.option(item=both)}"
                )
        if not rating:
            return
        # At another time, it is a change of mind.
        first_rating, first_time = self._ratings.setdefault((user, title), (rating, time))
        if first_rating != rating and first_time == time and "title" in layout.fields:
            raise DoubtError(
                f"there is no id, and {quoted(title)} is rated both {quoted(first_rating)} and "
                f"{quoted(rating)}; if that is one item, pass "
                f"{layout.option(item=layout.column('item'))}, or else join a column that tells "
                f"them apart, as in TITLE+YEAR: the others are "
                f"{layout.shown(layout.free) or 'none'}"
            )
