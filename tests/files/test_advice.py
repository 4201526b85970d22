"""Whoever pastes the first option that a refusal offers gets the right result."""

import json
import re
import shlex

import pytest

from tests.files.reading import saved, zipped
from tests.files.rows.test_ratings import SHEET, workbook
from tests.files.test_cases import CASES, exported

_VALUE = r"(?:'[^']*'|[^\s;]*[^\s;,.:])"
_OPTION = rf"--(?:wide|skip-bad-rows|scale={_VALUE}|[a-z-]+ {_VALUE})"
ONE = [("u", "i", 3)]
MINE = [("ID", "i", 3)]

RATINGS = {
    "unknown header": ("wer,was,note\nu,i,3\n", ONE),
    "unknown rating": ("user,item,avg_score,wert\nu,i,4.2,3\n", ONE),
    "unknown item": ("user,title,lp_id,rating\nu,Heat,i,3\n", ONE),
    "unknown key": ("user,title,nummer,rating\nu,Heat,77001,3\n", [("u", "77001", 3)]),
    "ids of other things": (
        "checkin_id,brewery_id,bid,rating\n1,5,77,3\n2,5,78,4\n",
        [("ID", "77", 3), ("ID", "78", 4)],
    ),
    "unknown user": ("nickname,item,rating\nu,i,3\n", ONE),
    "two unknown": ('nickname,"lp, id",rating,title\nu,i,3,Great\n', ONE),
    "empty id": ("user,item_id,page_id,rating\nu,,i,3\n", ONE),
    "printed object": ("user,movie,slug,rating\nu,{'a': 1},i,3\n", ONE),
    "nested": ('{"user": "u", "rating": 3, "work": {"ids": {"wiki": "i"}}}', ONE),
    "two candidates": ("user,book_id,movie_id,rating\nu,i,x,3\n", ONE),
    "rating last": ("u,i,1365029107,3\n", ONE),
    "many columns": ("u,i,x,y,3\n", ONE),
    "day numbers": ("u,i,3,45336\n", ONE),
    "item first": ("tt0113277,u,3\n", [("u", "tt0113277", 3)]),
    "one person": ("item,rating,author\ni,3,Someone\n", MINE),
    "no rating left": ("user,item,my_rating,stars\nu,i,,3\n", ONE),
    "only unrated": ("Book Id,My Rating,Old Rating\ni,0,3\n", MINE),
    "zero": ("u,i,3\nu,j,0\n", ONE),
    "minus one": ("u,i,7\nu,j,-1\nu,k,10\n", [("u", "i", 7), ("u", "k", 10)]),
    "ninety-nine": ("u,i,-7\nu,j,99\nu,k,9\n", [("u", "i", -7), ("u", "k", 9)]),
    "no mark": ("u,i,-1\nu,j,0\nu,k,1\n", [("u", "i", -1), ("u", "j", 0), ("u", "k", 1)]),
    "blank": ("u,i,3\nu,j,\n", ONE),
    "word": ("u,i,3\nu,j,not yet\n", ONE),
    "bad row": ("u,i,3\nu,,4\n", ONE),
    "wide": ("user,i,j\nu,3,\n", ONE),
    "dates": ("u,i,3,01/02/2024\n", ONE),
    "two sheets": (workbook(**{"my a": [SHEET[0], ["u", "i", 3]], "b": SHEET}), ONE),
    "two files": (zipped({"a b.csv": "u,i,3", "b.csv": "u,j,3"}), ONE),
    "code page": ("Брат,i,3\n".encode("cp1251"), [("Брат", "i", 3)]),
    "events": ("user_id,item_id,event_type,event_value\nu,i,vote,3\nu,j,watch,4\n", ONE),
    "one title, two years": (
        "user,title,year,rating\nu,Heat,1995,5\nv,Heat,1986,2\n",
        [("u", "Heat (1995)", 5), ("v", "Heat (1986)", 2)],
    ),
    "one title, rated twice": ("user,title,rating\nu,i,5\nu,i,3\n", ONE),
    "diary": (CASES / "letterboxd_diary.csv", [("ID", "Night Harbor (1999)", 4.5)]),
    "reviews": (
        CASES / "judgeme_reviews.csv",
        [("Buyer A", "steel-mug", 4), ("Buyer A", "wool-hat", 5), ("Buyer B", "wool-hat", 2)],
    ),
}
CATALOGS = {
    "no header": "1,1995,Heat\n",
    "unknown header": "nr,titel\n1,Heat\n",
    "unknown title": "id,label\n1,Heat\n",
    "unknown id": "title,page_id\nHeat,1\n",
    "empty id": "id,title,code\n,Heat,1\n",
}


def following_the_advice(sfr, kind, content, options=()):
    options, path = [*options], saved(content)
    for _ in range(4):
        result = sfr("import", kind, path, "--json", *options)
        if result.exit_code == 0:
            return options, json.loads(result.stdout)
        options += shlex.split(re.search(rf"{_OPTION}(?: {_OPTION})*", result.stderr)[0])
    pytest.fail(f"still refused with {options}: {result.stderr}")


@pytest.mark.parametrize("case", RATINGS)
def test_ratings(sfr, case):
    content, expected = RATINGS[case]
    options, _ = following_the_advice(sfr, "ratings", content)
    assert [tuple(row.values())[:3] for row in exported(sfr, "ratings")] == expected
    assert options or case == "no rating left"


@pytest.mark.parametrize("case", CATALOGS)
def test_catalogs(sfr, case):
    assert following_the_advice(sfr, "items", CATALOGS[case])[0]
    assert [(item["item_id"], item["title"]) for item in exported(sfr, "items")] == [("1", "Heat")]


def test_a_user_column_beside_the_user_option(sfr):
    following_the_advice(sfr, "ratings", "user,item,rating\nx,i,3\n", ["--user=u"])
    assert exported(sfr, "ratings")[0]["user_id"] == "u"


def test_a_wide_matrix_of_numbers(sfr):
    following_the_advice(sfr, "ratings", "7,3,\n8,,4\n", ["--wide"])
    assert [row["user_id"] for row in exported(sfr, "ratings")] == ["7", "8"]


def test_a_site_with_another_scale_than_the_stored_ratings(sfr):
    sfr("import", "ratings", saved("u,i,3\n"))
    following_the_advice(sfr, "ratings", CASES / "imdb_pre2018.csv", ["--user=ann"])
    assert sfr("scale").stdout == "1:10\n"


@pytest.mark.parametrize(
    ("content", "field", "value"),
    [
        ("user,item,rating,seen\nu,i,3,1970-01-02\n", "timestamp", 86_400),
        ("user,item,rating,title,review\nu,i,3,Heat,Good\n", "title", "Heat"),
        (CASES / "amazon2023_reviews.jsonl", "item_id", "B0PARENT01"),
        (CASES / "matrix_market.mtx", "user_id", "2"),
    ],
)
def test_the_advice_of_a_note(sfr, content, field, value):
    (note,) = following_the_advice(sfr, "ratings", content)[1]["notes"]
    options = shlex.split(re.search(_OPTION, note)[0])
    rows = following_the_advice(sfr, "ratings", content, options)[1]["first_rows"]
    assert rows[:2][-1][field] == value
