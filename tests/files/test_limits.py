"""A small file is little work, and a large cell or a large file that is valid is read."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from app.errors import InvalidInputError, TooLargeError
from tests.calls import ok, refused
from tests.files import bombs
from tests.files.reading import events, items, ratings
from tests.samples import ROOT


@pytest.mark.proof
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_each_bomb_is_refused_under_a_cap_on_memory(tmp_path):
    bombs.write_all(tmp_path)
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 100_000
    run = subprocess.run(
        [sys.executable, "-m", "tests.files.bombs", tmp_path],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    refusals = dict(line.split(" ", 1) for line in run.stdout.splitlines())
    for name, (_, _, expected) in bombs.BOMBS.items():
        assert expected in refusals.get(name, "it was read"), name


def test_a_bomb_gets_a_413_and_stores_nothing(api):
    response = api.post("/imports/items", content=bombs.json_text_repeated_for_each_entry())
    assert "250,000,000 characters" in refused(response, 413)
    assert ok(api.get("/items"))["total"] == 0


def test_one_xml_record_cannot_have_any_number_of_elements():
    with pytest.raises(TooLargeError, match="300,000 elements"):
        items(bombs.feed("<tag/>" * 300_000))


@pytest.mark.parametrize("between", [" ", "\n"])
def test_a_long_csv_cell_is_read(between):
    image = f'<img src=""data:image/png;base64,{"A" * 140_000}"">'
    text = f'id,title,description\na,A,"Soft,{between}warm {image}"\nb,B,Plain\n'
    assert {key: one["description"] for key, one in items(text).items()} == {
        "a": "Soft, warm",
        "b": "Plain",
    }


def test_a_cell_past_the_limit_says_so():
    with pytest.raises(InvalidInputError, match=r"line 2: .* limit of 1,048,576 characters"):
        items('id,title\na,"' + ("x" * 999 + "\n") * 1100 + '"\n')


def test_the_limit_on_an_xml_record_is_not_one_on_the_file(monkeypatch):
    monkeypatch.setattr("app.files.formats.checked_xml.MAX_HELD", 1000)
    records = "".join(f"<item><id>i{k}</id><title>T</title></item>" for k in range(400))
    assert len(items(f"<rss><channel>{records}</channel></rss>")) == 400
    rows = "".join(f"<row><c><v>{k}</v></c><c><v>1</v></c></row>" for k in range(400))
    assert len(items(bombs.workbook(rows))) == 400


def test_a_zip_packed_with_bzip2_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "r.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("ratings.csv", "".join(f"u{k},i,3\n" for k in range(500)))
    assert len(ratings(tmp_path / "r.zip")) == 500


LINES = {"line_items": [{"sku": "a"}, {"sku": "b"}]}
HISTORY = {"events": [{"note": "paid"}, {"note": "sent"}, {"note": "delivered"}]}


@pytest.mark.parametrize("lists", [HISTORY | LINES, {"products": ["a", "b"]} | HISTORY])
def test_of_lists_side_by_side_only_that_of_the_items_is_made_rows(lists):
    assert events(json.dumps({"user": "u", **lists})) == [("u", "a"), ("u", "b")]


def test_an_option_chooses_among_lists_of_items():
    text = json.dumps({"user": "u", "items": ["a", "b"], "products": ["c", "d"], "skus": [1, 2]})
    with pytest.raises(InvalidInputError, match=r"side by side.* --columns item=items"):
        events(text)
    assert events(text, columns="item=items") == [("u", "a"), ("u", "b")]
    assert events(text, columns="item=products") == [("u", "c"), ("u", "d")]


def test_ratings_beside_items_are_not_paired_each_with_each():
    with pytest.raises(InvalidInputError):
        ratings(json.dumps({"user": "u", "items": ["a", "b"], "ratings": [1, 5]}))


def test_repeated_rows_cannot_pile_attributes_on_one_item():
    rows = (json.dumps({"item_id": "a", "attributes": {f"k{k}": 1}}) for k in range(150))
    with pytest.raises(InvalidInputError, match="line 101: an item has at most 100 attributes"):
        items("\n".join(rows))
