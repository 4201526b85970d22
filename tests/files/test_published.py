"""Files as their publishers ship them. They are not in the repository; see `tests/samples.py`."""

import pytest

from tests.files.reading import items, opened
from tests.samples import real_file

UNRATED_ZERO = {"missing": ["0"], "scale": "1:10"}


@pytest.mark.parametrize(
    ("name", "options", "delimiter", "header"),
    [
        ("amazon.no-header.csv", {}, ",", 0),
        ("book-crossing.csv", UNRATED_ZERO, ";", 1),
        ("book-crossing.no-header.csv", UNRATED_ZERO, ";", 0),
        ("goodbooks.ratings.csv", {}, ",", 1),
        ("ml-100k.u.data", {}, "\t", 0),
        ("ml-1m.ratings.dat", {}, "::", 0),
        ("ml-latest-small.ratings.csv", {}, ",", 1),
        ("movietweetings.ratings.dat", {}, "::", 0),
    ],
)
def test_ratings(name, options, delimiter, header):
    path = real_file(f"formats/{name}")
    lines = path.read_text("latin-1").replace('"', "").splitlines()[header:]
    cells = [line.split(delimiter) for line in lines]
    expected = [(c[0], c[1], float(c[2]), float(c[3]) if c[3:] else None) for c in cells]
    assert opened(path, **options)[0] == [row for row in expected if row[2] or not options]


def test_jester():
    path = real_file("formats/jester.wide.csv")
    rows, _ = opened(path, wide=True, missing=["99"], scale="-10:10")
    assert len(rows) == sum(int(line.split(",")[0]) for line in path.read_text().splitlines())
    assert rows[0][:3] == ("1", "1", -7.82)


@pytest.mark.parametrize(
    ("name", "count", "item", "title", "tag"),
    [
        ("formats/goodbooks.books.csv", 100, "1", "The Hunger Games (The Hunger Games, #1)", None),
        ("formats/ml-100k.u.item", 1682, "543", "Misérables, Les (1995)", "Musical"),
        ("formats/movietweetings.movies.dat", 300, "0004936", "The Bank (1915)", "Short"),
        ("ml-1m/movies.dat", 3883, "73", "Misérables, Les (1995)", "Musical"),
        ("ml-latest-small/movies.csv", 9125, "73", "Misérables, Les (1995)", "War"),
    ],
)
def test_catalogs(name, count, item, title, tag):
    catalog = items(real_file(name))
    assert (len(catalog), catalog[item]["title"]) == (count, title)
    assert tag in catalog[item].get("tags", [None])
