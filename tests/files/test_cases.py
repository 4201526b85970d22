"""Files in the shape of real exports, with invented values, through the real command."""

import json
import shlex
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.files.detect.sources import AMAZON_RATINGS, SOURCES
from tests.samples import ROOT

CASES = Path(__file__).with_name("cases")
SHOPS = CASES / "shops"
MISREAD = CASES / "misread"
ME = "--user ann"


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def exported(sfr, kind):
    return [json.loads(line) for line in sfr("export", kind, "--format=jsonl").stdout.splitlines()]


# For each file: options, source, ratings as (user, item, rating, time), and titles.
RATINGS = {
    "judgeme_reviews.csv": (
        "--columns user=reviewer_name",
        "Judge.me",
        [
            ("Buyer A", "steel-mug", 4, at("2025-01-02")),
            ("Buyer A", "wool-hat", 5, at("2025-01-01")),
            ("Buyer B", "wool-hat", 2, at("2025-01-03")),
        ],
        [],
    ),
    "amazon2023_reviews.jsonl": (
        "",
        "Amazon Reviews 2023",
        [("UA", "B0PARENT01", 5, 1588687728.923), ("UB", "B0VARIANT2", 1, 1588687728.923)],
        [],
    ),
    "rateyourmusic.csv": (
        f"{ME} --scale=1:10",
        "Rate Your Music",
        [("ann", "9001", 9, None), ("ann", "9002", 3, None)],
        ["Greatest Hits"] * 2,
    ),
    "letterboxd_diary.csv": (
        f"{ME} --columns item=Name+Year",
        "Letterboxd diary",
        [("ann", "Night Harbor (1999)", 4.5, at("2024-05-06"))],
        ["Night Harbor (1999)"],
    ),
    "trakt_ratings.json": (
        f"{ME} --scale=1:10",
        "Trakt",
        [("ann", "tt9900001", 8, at("2024-03-07 19:37:27"))],
        ["Night Harbor"],
    ),
    "woocommerce_reviews.csv": (
        "--columns item=comment_post_ID",
        "WooCommerce reviews",
        [
            ("a@example.com", "50", 5, at("2024-01-20 10:00")),
            ("b@example.com", "50", 1, at("2024-01-21 10:00")),
        ],
        [],
    ),
    "amazon2018_item_first.csv": (
        "",
        "Amazon ratings 2018",
        [
            ("A1AAAAAAAAAAAA", "B00000AAA1", 5, 1005177600),
            ("A2BBBBBBBBBBBB", "B00000AAA1", 4, 1004486400),
            ("A3CCCCCCCCCCCC", "B00000AAA2", 3, 1174694400),
        ],
        [],
    ),
    "goodreads_rows_quoted.csv": (
        ME,
        "Goodreads",
        [("ann", "901", 4, at("2023-03-17")), ("ann", "902", 5, at("2023-03-18"))],
        ["Night Harbor", "Paper Moons"],
    ),
    "librarything_year.tsv": (
        ME,
        "LibraryThing",
        [("ann", "11", 4.5, at("2006-08-09")), ("ann", "12", 5, at("2006-08-10"))],
        ["Night Harbor", "Paper Moons"],
    ),
    "anime_rating.csv": (
        "--scale=1:10 --missing -1",
        None,
        [("1", "24", 10, None), ("2", "20", 7, None)],
        [],
    ),
    "imdb_pre2018.csv": (
        ME,
        "IMDb before 2018",
        [("ann", "tt9900001", 6, at("2015-03-01"))],
        ["Night Harbor"],
    ),
    "bgg_collection.csv": (
        f"{ME} --scale=1:10",
        "BoardGameGeek",
        [("ann", "9001", 7.5, None)],
        ["Otter Race"],
    ),
    "personalize_interactions.csv": (
        "--scale=1:10",
        "Amazon Personalize",
        [("81", "71", 7, 1428624000), ("82", "71", 10, 1420416000)],
        [],
    ),
    "gorse_go_time.jsonl": (
        "",
        "Gorse",
        [("1", "2", 4, at("2022-06-24 21:20:11")), ("2", "2", 5, at("2022-06-24 13:20:11"))],
        [],
    ),
    "librarything_stray_byte.tsv": (
        f"{ME} --missing ''",
        "LibraryThing",
        [
            ("ann", "11", 4.5, at("2006-08-09")),
            ("ann", "12", 5, at("2006-08-10")),
            ("ann", "13", 3, at("2006-08-11")),
        ],
        ["Marée", "Récit", "Été"],
    ),
    "netflix_blocks.txt": (
        "",
        None,
        [
            ("501", "1", 3, at("2005-09-06")),
            ("501", "2", 4, at("2005-10-19")),
            ("502", "1", 5, at("2005-05-13")),
        ],
        [],
    ),
    "matrix_market.mtx": (
        "",
        None,
        [("1", "1", 5, None), ("1", "2", 3, None), ("2", "1", 4, None), ("3", "2", 1, None)],
        [],
    ),
    "myanimelist.xml": (
        f"{ME} --scale=1:10",
        "MyAnimeList",
        [("ann", "9001", 8, None)],
        ["Night Harbor"],
    ),
}
CATALOGS = {
    "shopify_products.csv": {
        "steel-mug": ("Steel Mug", ["kitchen", "steel"]),
        "wool-hat": ("Wool Hat", ["winter", "wool"]),
        **dict.fromkeys(["SM", "WH-M", "WH-S"], (None, [])),
    },
    "hetrec_movie_genres.dat": {"1": (None, ["Adventure", "Comedy"]), "2": (None, ["Drama"])},
    "tmdb_movies_metadata.csv": {
        "901": ("Night Harbor", ["Animation", "Comedy"]),
        "902": ("Paper Moons", []),
    },
}
REFUSED = {
    "items_one_stray_byte.csv": ("items", "", "line 2: 'Café Müller \ufffd' is not valid utf-8"),
    "letterboxd_diary.csv": ("ratings", ME, "Import ratings.csv"),
    "anime_rating.csv": ("ratings", "", "pass --scale=1:10 --missing -1 if"),
    "judgeme_reviews.csv": ("ratings", "", "'reviewer_name' ('Buyer A')"),
}


def test_every_file_is_a_case():
    folders = SHOPS.name, MISREAD.name
    assert {path.name for path in CASES.iterdir()} == {*RATINGS, *CATALOGS, *REFUSED, *folders}


@pytest.mark.parametrize("name", RATINGS)
def test_ratings(sfr, name):
    options, source, rows, titles = RATINGS[name]
    result = sfr("import", "ratings", CASES / name, "--json", *shlex.split(options))
    assert result.exit_code == 0, result.stderr
    assert [tuple(row.values()) for row in exported(sfr, "ratings")] == rows
    assert [item["title"] for item in exported(sfr, "items") if item["title"]] == titles
    summary = json.loads(result.stdout)
    assert summary["source"] == source
    assert {tuple(row.values())[:4] for row in summary["first_rows"]} >= {*rows}


@pytest.mark.parametrize("name", CATALOGS)
def test_catalogs(sfr, name):
    assert sfr("import", "items", CASES / name).exit_code == 0
    stored = {item["item_id"]: (item["title"], item["tags"]) for item in exported(sfr, "items")}
    assert stored == CATALOGS[name]


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(sfr, name):
    kind, options, cause = REFUSED[name]
    result = sfr("import", kind, CASES / name, *shlex.split(options))
    assert (result.exit_code, cause in result.stderr, exported(sfr, "items")) == (1, True, [])


def test_the_summary_names_the_source_and_shows_the_first_rows(sfr):
    text = sfr("import", "ratings", CASES / "trakt_ratings.json", "--user=ann").stdout
    assert "Trakt export" in text
    assert "user 'ann', item 'tt9900001', rating 8.0, timestamp '2024-03-07 19:37:27'" in text


def test_the_manual_lists_every_source():
    page = (ROOT / "docs/reference/sources.md").read_text()
    for source in [*SOURCES["ratings"], *SOURCES["items"], *SOURCES["events"], AMAZON_RATINGS]:
        assert f"\n| {source.name} |" in page
