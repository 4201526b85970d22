"""The titles in a file of ratings, and whether they are the items' own."""

from collections.abc import Sequence

from app.files.meaning.layout import Layout
from app.files.meaning.report import DoubtError
from app.text import quoted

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

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._telling = [k for k in layout.free if layout.names[k] in _TELLING]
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
        # At another time, it is a change of mind.
        first_rating, first_time = self._ratings.setdefault((user, title), (rating, time))
        if first_rating != rating and first_time == time:
            raise DoubtError(
                f"there is no id, and {quoted(title)} is rated both {quoted(first_rating)} and "
                f"{quoted(rating)}; if that is one item, pass "
                f"{layout.option(item=layout.column('item'))}, or else join a column that tells "
                f"them apart, as in TITLE+YEAR: the others are "
                f"{layout.shown(layout.free) or 'none'}"
            )
