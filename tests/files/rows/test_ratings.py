import io
import json
from datetime import UTC, datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InvalidInputError, SfrError, TooLargeError
from tests.files.reading import gzipped, opened, ratings, zipped

ROWS = [("007", "é1", 3.5), ("7", "0042", 5.0)]
CSV = "user,item,rating\n007,é1,3.5\n7,0042,5\n"
BARE = CSV.partition("\n")[2]
RECORDS = [{"userId": user, "rating": rating, "movieId": item} for user, item, rating in ROWS]


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if sheet["A3"].value == 7 and name == "padded":
            sheet["A3"].number_format = "000"
    book.save(buffer)
    return buffer.getvalue()


def parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


SHEET = [["user", "item", "rating"], *ROWS]
SAME = {
    "csv": CSV,
    "fenced": f"Here it is:\n\n```csv\n{CSV}```\nAnything else, 1,2?\n",
    "fenced json": f"```json\n{json.dumps(RECORDS)}\n```",
    "closing fence": BARE + "```\n",
    "markdown": "| user | item | rating |\n|---|:---|---|\n| 007 | é1 | 3.5 |\n| 7 | 0042 | 5 |\n",
    "rows in quotes": "".join(f'"{line}"\n' for line in CSV.splitlines()),
    "xml": '<?xml version="1.0"?><all><r user="007"><item>é1</item><rating>3.5</rating></r>'
    '<r user="7" item="0042" rating="5"/></all>',
    "nested parquet": parquet(
        user=[{"id": "007"}, {"id": "7"}], item=["é1", "0042"], rating=[3.5, 5]
    ),
    **{f"delimiter {d!r}": CSV.replace(",", d) for d in ["\t", ";", "|", "::", " ", "   ", " , "]},
    **{f"bare {d!r}": BARE.replace(",", d) for d in [",", "\t", ";", "|", "::", " "]},
    **{
        name: CSV.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
    },
    **{f"line end {end!r}": CSV.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n"]},
    "no last line end": CSV.strip(),
    "end-of-file mark": CSV + "\x1a",
    "decimal comma": CSV.replace(",", ";").replace(".", ","),
    "bare decimal comma": "007;é1;3,5\n7;0042;5,0\n",
    "quoted decimal comma": CSV.replace("3.5", '"3,5"'),
    "padded quotes": 'user,item,rating\n"007" , "é1" ,3.5\n7,0042,"5" \n',
    "title rows": "My ratings\nExported by, someone\n\n" + CSV,
    "title above no header": "My ratings\n" + BARE,
    "blank cells around": ",,,\n" + CSV.replace("\n", ",,\n") + ",,,\n",
    "blank first column": "".join(f",{line}\n" for line in CSV.splitlines()),
    "separator hint": "sep=;\n" + CSV.replace(",", ";"),
    "other names and order": "Stars, Product ID ,note,CUSTOMER_ID\n3.5,é1,x,007\n5,0042,,7\n",
    "index column": ",user,item,rating\n0,007,é1,3.5\n1,7,0042,5\n",
    "joined files": "user,item,rating\n007,é1,3.5\nuser,item,rating\n7,0042,5\n",
    "text formulas": 'user,item,rating\n"=""007""",é1,3.5\n7,"=""0042""",5\n',
    "json": json.dumps(RECORDS, indent=2),
    "json in an object": json.dumps({"count": 2, "ratings": RECORDS}),
    "json rows": json.dumps(ROWS),
    "json in utf-16": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "gzip": gzipped(CSV),
    "zip": zipped(
        {"ml/README": "Hi", "ml/ratings.csv": CSV, "ml/tags.csv": "", "__MACOSX/ratings.csv": ""}
    ),
    "xlsx": workbook(notes=[["Hello"]], data=[["Ratings"], [], *SHEET]),
    "parquet": parquet(user=["007", "7"], item=["é1", "0042"], rating=[3.5, 5]),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_ratings_however_they_are_saved(form):
    assert ratings(SAME[form]) == ROWS


AMBIGUOUS = {
    "unknown header": ("wer,was,note\nu,i,3\n", "--columns", {"columns": "user,item,rating"}),
    "unknown name": ("user,item,wert\nu,i,3\n", "--columns rating=", {"columns": "rating=Wert"}),
    "two candidates": (
        "user,book_id,movie_id,rating\nu,x,i,3\n",
        "--columns item=",
        {"columns": "item=3"},
    ),
    "rating last": ("u,i,1365029107,3\n", "--columns", {"columns": "user,item,timestamp,rating"}),
    "many columns": ("i,u,x,y,3\n", "--columns", {"columns": "item,user,-,-,rating"}),
    "one person": ("item,rating\ni,3\n", "--user", {"user": "u"}),
    "zero as unrated": ("u,i,3\nu,j,0\n", "--missing 0", {"missing": ["0"]}),
    "blank as unrated": ("u,i,3\nu,j,\n", "--missing ''", {"missing": [""]}),
    "wide": ("user,i,j\nu,3,\n", "--wide", {"wide": True}),
    "dates": ("u,i,3,01/02/2024\n", "--date-order", {"date_order": "mdy"}),
    "two sheets": (workbook(a=SHEET, b=[SHEET[0], ["u", "i", 3]]), "--sheet", {"sheet": "b"}),
    "two files": (zipped({"a.csv": CSV, "b.csv": "u,i,3"}), "--member", {"member": "b.csv"}),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_a_doubt_names_the_option_that_settles_it(case):
    content, advice, options = AMBIGUOUS[case]
    with pytest.raises(InvalidInputError, match=advice):
        ratings(content, scale="1:5")
    assert ratings(content, scale="1:5", **options) == [("u", "i", 3)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("u,i,0.5\nu,j,9.7\n", r"from 0.5 to 9.7.*--scale=0.5:10"),
        ("u,i,3,5\nu,j,4,5\n", "does not look like timestamps"),
        ("user,item,rating\nu,i,3,5\n", "line 2: 4 cells"),
        ("u,i,3\nu,j,nan\nu,k,4\n", "line 2: the rating 'nan' is not a number"),
        ("u,i,3\nu,j,1_0\nu,k,4\n", "line 2"),
        ('u,i,3\nu,"j,3\nu,k,4\n', "line 2: a quote is never closed"),
        ("u,é,3\nu,è,3\n".encode() + b"u,\xff,3\n", "line 3: .* is not valid utf-8"),
        ('[{"user": "u", "item": "i", "rating": true}]', "record 1"),
        (json.dumps(RECORDS)[:-9], "record 2 is not valid JSON"),
        (json.dumps(RECORDS) + "x", "more text"),
        ("[" * 100_000, "not valid JSON"),
        (gzipped(CSV)[:-5], "damaged"),
        (b"PAR1 nonsense", "damaged"),
        (zipped({"xl/workbook.xml": "nonsense"}), "damaged"),
        (b"\xd0\xcf\x11\xe0 old", "save it as plain xlsx"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "not records"),
        ('<?xml version="1.0"?><a><r user="u"', "damaged"),
        ("%%MatrixMarket matrix coordinate real general\n3 2 4\n1 1 5\n", "size line"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "only `coordinate"),
    ],
    ids=range(20),
)
def test_faults_are_named(content, cause):
    with pytest.raises(InvalidInputError, match=cause):
        ratings(content, scale="1:5")


def test_limits_on_line_length_and_unpacked_size():
    with pytest.raises(TooLargeError, match="line is longer"):
        ratings("u,i,3\n" + "x" * (2**20 + 1))
    with pytest.raises(TooLargeError, match="unpacks to more"):
        ratings(zipped({"ratings.csv": bytes(2**27)}))
    with pytest.raises(TooLargeError, match=r"more than 6\d,\d{3},\d{3} bytes"):
        ratings(gzipped(bytes(2**24)) * 100)


@pytest.mark.parametrize(
    "cell",
    [
        *("1707868800", "1707868800.0", "1707868800000", "1707868800000000", "20240214", "45336"),
        *("1,707,868,800", "1.707.868.800"),
        *("2024-02-14", "2024/02/14", "2024-02-14T01:00:00+01:00", "2024-02-14 00:00:00 UTC"),
        *("14.02.2024", "14/02/24", "2/14/2024 12:00 AM", "Feb 14, 2024", "14 February 2024"),
    ],
)
def test_timestamps(cell):
    rows, _ = opened(f"user;item;rating;date\nu;i;3;{cell}\n")
    assert rows[0][3] == datetime(2024, 2, 14, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("cell", ["soon", "March 2024", "2024-13-02", "31.02.2024", "1e30"])
def test_what_is_no_timestamp(cell):
    with pytest.raises(InvalidInputError, match="line 2"):
        opened(f"user;item;rating;date\nu;i;3;{cell}\n")


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("186.0,i,3,", "'186.0' as whole numbers"),
        ("186.0,i,3,\nu,i,3,", "'186.0' is kept"),
        ("u,9.78E+12,3,", "is kept"),
        ("u,i,3,45336", "day numbers"),
    ],
)
def test_what_a_spreadsheet_may_have_changed_is_noted(row, note):
    (found,) = opened(f"user,item,rating,timestamp\n{row}\n")[1].report.notes
    assert note in found


def test_a_later_row_settles_the_order_of_day_and_month():
    rows, _ = opened("u,i,3,01/02/2024\nu,j,3,01/13/2024\n")
    assert rows[0][3] == datetime(2024, 1, 2, tzinfo=UTC).timestamp()


def test_typed_cells_keep_their_meaning():
    moment = datetime(2024, 2, 14, tzinfo=UTC)
    rating = pa.array([3.7], pa.float32())
    rows, _ = opened(parquet(user=[7.0], item=[2**60], rating=rating, timestamp=[moment]))
    assert rows == [("7", str(2**60), 3.7, moment.timestamp())]
    padded = workbook(padded=[SHEET[0], [7, 1, 3], [7, 1, 4]])
    assert ratings(padded) == [("7", "1", 3), ("007", "1", 4)]


def test_a_json_key_that_first_appears_late_is_read():
    records = [{"user": k, "item": 1, "rating": 3} for k in range(70_000)]
    rows, _ = opened(json.dumps([*records, records[0] | {"timestamp": 5}]))
    assert (len(rows), rows[-1]) == (70_001, ("0", "1", 3, 5))


@pytest.mark.parametrize(
    ("content", "item", "rating", "title"),
    [
        (
            "Book Id,Title,ISBN,My Rating,Average Rating,Date Added,My Review\n"
            '12,"Dune, Part 1","=""0441""",4,4.25,2020/01/02,"Two\nlines"\n'
            "13,Later,,0,3.9,2020/01/02,\n",
            *("12", 4, "Dune, Part 1"),
        ),
        (
            "Const,Your Rating,Date Rated,Title,Original Title,IMDb Rating,Year\n"
            "tt0113277,9,2020-01-02,Heat,Heat 1,8.3,1995\n",
            *("tt0113277", 9, "Heat"),
        ),
        (
            "Date,Name,Year,Letterboxd URI,Rating\n2020-01-02,Heat,1995,https://b.example/1,0.5\n"
            "2020-01-02,Later,2001,https://b.example/2,\n",
            *("https://b.example/1", 0.5, "Heat (1995)"),
        ),
    ],
    ids=["goodreads", "imdb", "letterboxd"],
)
def test_personal_exports(content, item, rating, title):
    rows, file = opened(content, user="me")
    assert [row[:3] for row in rows] == [("me", item, rating)]
    assert file.titles == {item: title}
    assert file.report.unrated == content.count("Later")


def test_wide_matrices():
    expected = [("1", "1", -7.5), ("2", "1", 0), ("2", "2", 4)]
    assert ratings("1,-7.5,99\n2,0,4\n", wide=True, missing=["99"]) == expected
    assert ratings(",1,2\n1,-7.5,\n2,0,4\n", wide=True) == expected
    assert ratings("-7.5,\n0,4\n", wide=True, columns="user=row") == expected
    with pytest.raises(InvalidInputError, match="user=1"):
        ratings("-7.5,\n0,4\n", wide=True)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(list(SAME.values())),
    st.integers(0, 200),
    st.binary(max_size=4) | st.sampled_from([b'"', b"\n", b",", b"{", b"[", b"\r"]),
    st.integers(0, 30),
    st.booleans(),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(content, at, junk, cut, wide):
    whole = content.encode() if isinstance(content, str) else content
    at %= len(whole)
    try:
        rows, file = opened(whole[:at] + junk + whole[at + cut :], wide=wide, skip_bad_rows=True)
    except SfrError:
        return
    assert file.report.read == len(rows) + file.report.bad + file.report.unrated
