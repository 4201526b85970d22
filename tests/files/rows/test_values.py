"""Columns are judged by their values, in files from no known source too."""

import json

import pytest

from app.errors import InvalidInputError
from tests.files.reading import items, opened, ratings


def test_a_title_is_the_id_where_nothing_is_likelier():
    content = "title,year,rating,date\nHeat,1995,3,2020-01-01\nHeat,1995,5,2021-01-01\n"
    assert ratings(content, user="u") == [("u", "Heat", 3), ("u", "Heat", 5)]


def test_a_column_that_is_filled_only_far_down_is_not_empty():
    rows, _ = opened("user,item,rating,timestamp,date\n" + "u,i,3,,5\n" * 300 + "u,j,3,9,5\n")
    assert (rows[0][3], rows[-1][3]) == (None, 9)


@pytest.mark.parametrize(
    ("cell", "options", "seconds"),
    [
        ("1979", {}, None),
        ("1971", {"columns": "timestamp=timestamp"}, 365 * 86_400),
        ("25570.5", {}, 1.5 * 86_400),
        ("19700103", {}, 2 * 86_400),
        ("17", {}, 17),
        ("1970-01-01 02:00:01.5 +0200 EET m=+0.01", {}, 1.5),
        ("0001-01-01 00:00:00 +0000 UTC", {}, None),
        ("0001-01-01T00:00:00Z", {}, None),
    ],
)
def test_times(cell, options, seconds):
    assert opened(f"user,item,rating,timestamp\nu,i,3,{cell}\n", **options)[0][0][3] == seconds


@pytest.mark.parametrize(
    ("addresses", "users"),
    [(["a@x.org", "B@x.org"], ["a@x.org", "b@x.org"]), (["a@x.org", "a@x.org"], ["0", "0"])],
)
def test_user_zero_is_a_guest_beside_different_addresses(addresses, users):
    rows = "".join(f"0,{address},{k},3\n" for k, address in enumerate(addresses))
    read = ratings(f"customer_id,email,sku,rating\n{rows}7,c@x.org,i,3\n")
    assert [user for user, _, _ in read] == [*users, "7"]


@pytest.mark.parametrize(
    ("column", "cells", "titles"),
    [
        ("title", ["Love it", "Broke", "Fine"], {}),
        ("title", ["Hat", "Hat", "Mug"], {"a": "Hat", "b": "Mug"}),
        ("name", ["Ann", "Bo", "Ann"], {}),
    ],
)
def test_a_title_that_changes_with_the_review_is_not_the_items(column, cells, titles):
    rows = zip("uvu", "aab", cells, strict=True)
    content = f"user,item,{column},rating,body\n" + "".join(
        f"{u},{i},{t},3,x\n" for u, i, t in rows
    )
    assert opened(content)[1].titles == titles


def test_spam_and_other_events_are_counted_as_no_rating():
    for content in (
        "comment_post_ID,user_id,rating,comment_approved\ni,u,3,1\nj,u,5,spam\n",
        "USER_ID,ITEM_ID,EVENT_TYPE,EVENT_VALUE\nu,i,Rating,3\nu,j,Watch,5\n",
    ):
        rows, file = opened(content)
        assert (rows, file.report.read, file.report.unrated) == ([("u", "i", 3, None)], 2, 1)


def test_a_seasons_rating_is_not_its_shows():
    def record(kind, rating, **nested):
        return {"rated_at": "2024-01-01", "rating": rating, "type": kind, **nested}

    show, movie = ({"title": name, "ids": {"trakt": 1, "imdb": name}} for name in "SM")
    records = [
        record("show", 9, show=show),
        record("season", 2, show=show),
        record("movie", 7, movie=movie),
    ]
    assert ratings(json.dumps(records), user="u") == [("u", "S", 9), ("u", "M", 7)]


@pytest.mark.parametrize(
    "record",
    [
        {"user": {"id": "u", "name": "Ann"}, "product": {"id": "i", "name": "Hat"}, "rating": 3},
        {
            "by": {"user_id": "u"},
            "of": {"sku": "i", "title": "Hat"},
            "review": {"stars": 3, "title": "Wow"},
        },
        {"user_id": {"$oid": "u"}, "item_id": "i", "item_name": "Hat", "rating": {"value": 3}},
    ],
)
def test_the_usual_nested_fields_are_found(record):
    rows, file = opened(json.dumps(record))
    assert (rows, file.titles) == ([("u", "i", 3, None)], {"i": "Hat"})


def test_any_nested_field_has_a_dotted_name():
    record = {"user": "u", "rating": 3, "movie": {"ids": {"imdb": "tt1", "tmdb": 7}}}
    assert ratings(json.dumps(record), columns="item=movie.ids.tmdb") == [("u", "7", 3)]
    with pytest.raises(InvalidInputError, match=r"no column.*'movie.ids.tmdb' \('7'\)"):
        ratings(json.dumps(record), columns="item=movie.ids.tvdb")


def test_free_attributes_do_not_become_thousands_of_columns():
    records = [{"id": k, "title": "x", "details": {f"key {k}": 1}} for k in range(25_000)]
    assert len(items("\n".join(map(json.dumps, records)))) == 25_000


@pytest.mark.parametrize(
    "cell",
    [
        "a b|c",
        "a b, c",
        '["a b", "c"]',
        "['a b', 'c']",
        "[['a b'], ['a b', 'c']]",
        '[{"id": 1, "name": "a b"}, {"id": 2, "name": "c"}]',
        '{"genre": ["a b"], "mood": ["c"]}',
        '{"a b",c}',
    ],
)
def test_tags(cell):
    quoted = cell.replace('"', '""')
    assert items(f'id,tags\n1,"{quoted}"\n') == {"1": {"tags": ("a b", "c")}}


@pytest.mark.parametrize(
    "content",
    [
        'id,tags\n1,"a, b"\n2,c|d\n',
        'id,tags\n1,"a, b"\n' + "".join(f"{k},t{k}\n" for k in range(2, 20)),
        'id,category\n1,"a, b"\n',
        '{"id": 1, "tags": ["a, b"]}',
        '{"id": 1, "tags": [{"name": "a, b"}]}',
        'item_id,title,tags,hidden\n1,,"a, b",false\n',
        "{'id': 1, 'categories': [['a, b']]}",
    ],
)
def test_a_comma_that_is_part_of_a_tag(content):
    assert items(content)["1"]["tags"] == ("a, b",)


def test_a_repeated_row_adds_to_its_item():
    content = "id,title,tags,hidden\n1,Hat,a,true\n1,,b|a,\n"
    assert items(content) == {"1": {"title": "Hat", "tags": ("a", "b"), "hidden": True}}


@pytest.mark.parametrize(
    "content",
    [
        '{"ItemId": "1", "IsHidden": true, "Categories": ["a"], "Labels": {"genre": ["b"]}}',
        "item_id,is_hidden,categories,time_stamp,labels,description\n1,true,a,,b,Text\n",
    ],
)
def test_gorse_items(content):
    described = {"description": "Text"} if "description" in content else {}
    assert items(content) == {"1": {"hidden": True, "tags": ("a", "b"), **described}}
