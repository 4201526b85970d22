"""Exporting and importing preferences and restrictions."""

from pathlib import Path

import pytest

from tests.calls import ok, refused

USER, ITEM = '=cmd, "é"', "007"
RESTRICTIONS = {"exclude_tag": ["@a", "b, c"], "any_tag": ["1"], "where": ['x in ("a|b", 2)']}


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_they_import_back_unchanged(api, sfr, format):
    ok(api.put(f"/items/{ITEM}", json={}))
    for kind in ("preferences", "restrictions"):
        empty = api.get(f"/exports/{kind}?format={format}").content
        assert ok(api.post(f"/imports/{kind}", content=empty))["read"] == 0
    ok(
        api.put(
            f"/users/{USER}/preferences/{ITEM}", json={"want": "less", "timestamp": 1.7e9 + 0.5}
        )
    )
    ok(api.put(f"/users/{USER}/restrictions", json=RESTRICTIONS))
    before = {x: ok(api.get(f"/users/{USER}/{x}")) for x in ("preferences", "restrictions")}
    for kind in before:
        assert sfr("export", kind, f"{kind}.{format}").exit_code == 0
        text = Path(f"{kind}.{format}").read_text()
        assert not any(line.lstrip('"').startswith("=") for line in text.splitlines())
    ok(api.delete(f"/users/{USER}"))
    for kind, answer in before.items():
        file = Path(f"{kind}.{format}")
        assert "1 stored" in sfr("import", kind, file, "--dry-run").stdout
        assert ok(api.get(f"/users/{USER}/{kind}")) != answer
        assert sfr("import", kind, file).stdout == "1 read: 1 stored, 0 replaced\n"
        assert ok(api.get(f"/users/{USER}/{kind}")) == answer
        assert ok(api.post(f"/imports/{kind}", content=file.read_bytes()))["replaced"] == 1


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("preferences", "user_id,item_id,want\na,b,more\na,c,no", "line 3: want: Input should be"),
        ("preferences", "user_id,item_id,rating\na,b,5", "lacks want"),
        ("preferences", "user_id,item_id,want,timestamp\na,b,more,soon", "timestamp: give seconds"),
        ("restrictions", "user_id,exclude_tags\na,x", "'exclude_tags' is not known"),
        ("restrictions", "user_id,where\na,x=1\nb,x", "is no condition"),
        ("restrictions", "user_id,tag\na,[x", "not a valid JSON list"),
        ("restrictions", "user_id,tag\na,x\nb,", "it has no filter"),
        ("restrictions", "user_id,tag\na,x\na,y", "two rows for 'a'"),
        ("shelves", "name,source\na-control,again", "cannot end in '-control'"),
    ],
)
def test_a_bad_file_is_refused_whole(api, kind, text, cause):
    assert cause in refused(api.post(f"/imports/{kind}", content=text), 422)
    assert api.get(f"/exports/{kind}?format=jsonl").text == ""


def test_an_imported_tag_that_no_item_has_gets_a_warning(movies):
    file = "user_id,exclude_tag\na,Drama|Comdey\nb,Comdey"
    (warning,) = ok(movies.post("/imports/restrictions", content=file))["warnings"]
    assert (warning["name"], warning["likely"]) == ("Comdey", "Comedy")
