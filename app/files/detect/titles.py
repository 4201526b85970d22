"""The titles beside ratings and events: whether they are the items' own, and can serve as ids."""

import re
from itertools import islice
from typing import Any

from app.files.detect.draft import Draft, Question
from app.files.layout import Field
from app.text import quoted

_A_NAME = re.compile(r"(name|title|song|track|album)$")
_VAGUE = ("title", "name")
_REVIEW_TEXTS = {"body", "text", "review", "reviewtext", "reviewbody", "content", "comment"}
_TELLING = ("year", "artist", "author", "authors", "director", "directors", "releasedate", "brand")
_COMPARED_ROWS = 50_000
"""Enough for some items to come up twice, even in a shuffled file of reviews."""


def are_titles_doubtful(draft: Draft[Any]) -> bool:
    """Whether the titles look like reviews' headlines or writers, which change for one item."""
    if draft.name_of("title") not in _VAGUE or draft.fields["title"] == draft.fields["item"]:
        return False
    titles: dict[str, str] = {}
    repeats = changes = 0
    item_field, title_field = draft.fields["item"], draft.fields["title"]
    for _, row in islice(draft.grid.rows(), _COMPARED_ROWS):
        item = draft.cells.of(item_field, row)
        title = draft.cells.of(title_field, row).casefold()
        if title and item not in draft.cells.blanks:
            repeats += item in titles
            changes += titles.get(item, title) != title
            titles[item] = title
    if repeats or not titles:
        return 5 * changes > repeats
    are_few = 2 * len({*titles.values()}) <= len(titles)
    return are_few or not _REVIEW_TEXTS.isdisjoint(draft.layout.names)


def check_titles(draft: Draft[Any]) -> None:
    """Drop titles that are not the items' own, and ask if one title stands for two items."""
    if "title" not in draft.given and "user" in draft.fields and are_titles_doubtful(draft):
        column = draft.fields.pop("title").columns[0]
        draft.notes.append(
            f"{quoted(draft.layout.name(column))} seems to be the review's own, so no titles are "
            f"read; if it is the item's, pass {draft.option(title=column)}"
        )
    item, names = draft.fields["item"], draft.layout.names
    if len(item.columns) > 1:
        return
    artists = [k for k in draft.free if "artist" in names[k]]
    is_a_song = artists and _A_NAME.search(draft.name_of("item"))
    is_the_title = draft.fields.get("title") == item
    if "item" in draft.given:
        if is_a_song and (question := _two_items(draft, artists[:1])):
            option = draft.option(item=question.columns["item"])
            draft.notes.append(f"artists share a name; to keep them apart, pass {option}")
    elif is_a_song or is_the_title:
        telling = [k for k in draft.free if k in artists or (is_the_title and names[k] in _TELLING)]
        if "user" in draft.fields:  # Among many people's ratings, an author is the review's.
            telling = [k for k in telling if names[k] != "author"]
        if question := _two_items(draft, telling) or _rated_twice(draft):
            draft.questions.append(question)


def _two_items(draft: Draft[Any], telling: list[int]) -> Question | None:
    """Look for a title that comes with two years, two artists or the like."""
    item, layout = draft.column("item"), draft.layout
    first: dict[tuple[str, int], str] = {}
    for _, row in draft.grid.rows() if telling else ():
        name = row[item]
        for column in telling:
            fact = row[column]
            if not name or fact in draft.cells.blanks:
                continue
            if (earlier := first.setdefault((name, column), fact)) != fact:
                return Question(
                    f"there is no id, and {quoted(name)} is the title of two items, whose "
                    f"{quoted(layout.name(column))} is {quoted(earlier)} and {quoted(fact)}",
                    {"item": layout.written(Field((item, column), joined=True))},
                )
    return None


def _rated_twice(draft: Draft[Any]) -> Question | None:
    """Look for a title that someone rated in two ways at once. Later, it is a change of mind."""
    if not {"rating", "title"} <= draft.fields.keys():
        return None
    fields = [draft.fields.get(role) for role in ("item", "user", "timestamp", "rating")]
    first: dict[tuple[str, str], tuple[str, str]] = {}
    unrated = {*draft.cells.blanks, *draft.options.missing}
    for _, row in draft.grid.rows():
        title, user, time, rating = (draft.cells.of(x, row) if x else "" for x in fields)
        if rating in unrated:
            continue
        first_rating, first_time = first.setdefault((user, title), (rating, time))
        if first_rating != rating and first_time == time:
            return Question(
                f"there is no id, and {quoted(title)} is rated both {quoted(first_rating)} and "
                f"{quoted(rating)}, which may be right for one item",
                {"item": draft.column("item")},
                other_way="join a column that tells them apart, as in TITLE+YEAR: the others are "
                f"{draft.grid.shown(draft.free) or 'none'}",
            )
    return None
