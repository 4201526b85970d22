"""A plan is printed as options, and those options give the same rows."""

import csv
import io
import json
import shlex
from pathlib import Path

import pytest

from app.errors import SfrError
from app.files.reading import OPTIONS
from tests.calls import ok
from tests.files.generated import CASE_FILES, check, generated, rows_of
from tests.files.reading import saved, zipped
from tests.files.test_cases import CATALOGS, MISREAD, RATINGS, SHOPS, exported

# Between them, these read every case file that can be read.
TRIED = [
    ("items", {"attributes": "*"}),
    ("ratings", {}),
    ("ratings", {"user": "ann", "missing": ["", "0"]}),
    ("ratings", {"user": "ann", "columns": "item=Name+Year"}),
    ("ratings", {"columns": "user=reviewer_name"}),
    ("events", {}),
    ("events", {"kind": "use"}),
    ("events", {"kind": "use", "columns": "user=Buyer"}),
    ("events", {"kind": "use", "columns": "item=rating_key"}),
    ("events", {"kind": "use", "columns": "item=recording_msid"}),
]


@pytest.mark.parametrize("path", CASE_FILES, ids=lambda path: path.name)
def test_every_case_files_plan_gives_its_rows_again(path):
    read = [check(path, kind, options | {"skip_bad_rows": True}) for kind, options in TRIED]
    assert any(read) == (path.name != "customers.csv")


def rows_under_each_try(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    path, found = saved(text.getvalue()), []
    for kind, options in TRIED:
        try:
            found.append(rows_of(path, OPTIONS[kind](**options))[0])
        except SfrError:
            found.append(None)
    return found


@pytest.mark.parametrize("path", sorted(SHOPS.glob("*.csv")), ids=lambda path: path.name)
def test_spaces_around_cells_change_nothing(path):
    lines = path.read_text().splitlines(keepends=True)
    header, *rows = csv.reader(lines, delimiter=";" if ";" in lines[0] else ",")
    rows = [header, *rows, header]  # As in files that were joined.
    expected = rows_under_each_try(rows)
    assert any(expected)
    assert rows_under_each_try([[f" {cell} " for cell in row] for row in rows]) == expected


def test_any_file_gives_rows_or_a_refusal():
    read = 0
    for seed in range(400):
        content, kind, options = generated(seed)
        read += check(saved(content), kind, options)
    assert 100 < read < 300


@pytest.mark.parametrize(
    ("kind", "path", "options"),
    [
        *(("ratings", SHOPS.parent / name, RATINGS[name][0]) for name in [*RATINGS][::3]),
        *(("items", SHOPS.parent / name, "") for name in CATALOGS),
        ("items", MISREAD / "magento_products.csv", "--attributes price"),
        ("items", MISREAD / "woo_german_header.csv", ""),
        ("events", MISREAD / "woo_orders_statuses.csv", ""),
        ("events", SHOPS / "segment_track.jsonl", ""),
        ("events", SHOPS / "netflix_viewing.csv", ""),
    ],
    ids=lambda value: value.name if isinstance(value, Path) else "",
)
def test_a_dry_runs_plan_can_be_pasted_into_the_command(sfr, kind, path, options):
    text = sfr("import", kind, path, "--dry-run", *shlex.split(options)).stdout
    (plan,) = (line.removeprefix("plan") for line in text.splitlines() if line.startswith("plan "))
    assert sfr("import", kind, path, *shlex.split(plan)).exit_code == 0
    stored = exported(sfr, kind)
    elsewhere = "--database-url=sqlite:///other.db"
    again = sfr("import", kind, path, "--json", elsewhere, *shlex.split(options))
    assert (exported(sfr, kind), json.loads(again.stdout)["plan"]) == (stored, plan.strip())
    assert stored


def test_a_plan_names_what_was_found_out_about_the_file(api):
    text = "Kunde;item;rating;date\nZoë;i;3;13/02/2024\nRené;j;NA;14/02/2024\n".encode("utf-16")
    content, given = zipped({"a/r.csv": text}), {"columns": "user=Kunde", "missing": ""}
    summary = ok(api.post("/imports/ratings", content=content, params=given | {"dry_run": True}))
    assert summary["plan"] == (
        "--columns user=Kunde,item=item,rating=rating,timestamp=date --encoding utf-16 "
        "--delimiter ';' --member a/r.csv --date-order dmy --blank NA --missing ''"
    )
    again = ok(api.post("/imports/ratings", content=content, params=summary["plan_parameters"]))
    assert again == summary | {"dry_run": False}


@pytest.mark.parametrize(
    ("content", "holds", "kind"),
    [
        (MISREAD / "shopify_orders_oneline.csv", "orders", "events"),
        (MISREAD / "woo_rest_orders_deleted_product.json", "orders", "events"),
        (MISREAD / "etsy_sold_items.csv", "orders", "events"),
        (MISREAD / "four_unknown_kinds.csv", "events", "events"),
        (MISREAD / "listenbrainz.jsonl", "events", "events"),
        (MISREAD / "tautulli_history.json", "events", "events"),
        (MISREAD / "anilist.json", "ratings", "ratings"),
        (MISREAD / "shopify_rest_products.json", "a catalog", "items"),
        (MISREAD / "psql_items.txt", "a catalog", "items"),
        (MISREAD / "customers.csv", "people", None),
        ("u,i,3\nv,i,4\n", "ratings", "ratings"),
        ("1::Heat::Crime\n2::Up::Comedy\n", "a catalog", "items"),
        ("Dear all, here is the list that you asked for.\n", None, None),
    ],
    ids=lambda value: value.name if isinstance(value, Path) else None,
)
def test_what_a_file_holds_is_told_before_anything_is_stored(api, content, holds, kind):
    answer = ok(api.post("/imports/plan", content=saved(content).read_bytes()))
    assert (answer["holds"], answer["kind"]) == (holds, kind)
    assert bool(answer["plan"]) != bool(answer["refusal"])
    assert ok(api.get("/items"))["total"] == 0
