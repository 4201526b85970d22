"""Searching the catalog by words of a title or an id."""

from tests.calls import ids, ok

TITLES = {
    "robot": "WALL·E (2008)",
    "spider": "Spider-Man (2002)",
    "list": "Schindler\u2019s List",
    "book": "C++ on a 3.5 inch disk",
    "SKU-7": "Cap 35",
}


def test_punctuation_inside_a_word_does_not_count_and_what_is_typed_exactly_is_still_found(api):
    for item, title in TITLES.items():
        ok(api.put(f"/items/{item}", json={"title": title}))
    expected = {
        "robot": ["wall-e", "walle", "WALL·E", "wall e 2008"],
        "spider": ["spiderman", "spider-man", "man spider", "-man", "(2002)"],
        "list": ["schindler's", "schindlers"],
        "book": ["c++", "3.5", "+"],
        "SKU-7": ["sku7", "sku-7", "35"],
    }
    for item, searches in expected.items():
        for words in searches:
            assert ids(ok(api.get("/items", params={"q": words}))["items"]) == [item], words
    assert ok(api.get("/items?q=spiderman+2008"))["total"] == 0
