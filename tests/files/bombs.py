"""Small files that stand for a great deal, each with its kind and the refusal that it gets.

Run as a program, this reads them from a folder under a cap on memory, and prints each refusal.
"""

import gzip
import io
import json
import resource
import struct
import sys
import zipfile
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from openpyxl import Workbook

from app.errors import SfrError
from tests.files.reading import events, items, ratings, zipped

MEMORY = 512 * 2**20
BOMBS = {}


def bomb(read, refusal):
    def register(make):
        BOMBS[make.__name__] = make, read, refusal
        return make

    return register


def packed(text):
    return gzip.compress(text.encode(), 6)


def feed(inside, before=""):
    return packed(f'<?xml version="1.0"?>{before}<items><item><id>a</id>{inside}</item></items>')


def workbook(rows, parts=None):
    """A workbook whose sheet has a header and then these rows, with some parts replaced."""
    Workbook().save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    header = "".join(f'<c t="str"><v>{name}</v></c>' for name in ("id", "description"))
    files["xl/worksheets/sheet1.xml"] = (
        f"<worksheet {main}><sheetData><row>{header}</row>{rows}</sheetData></worksheet>"
    )
    for name, (root, inside) in (parts or {}).items():
        files[name] = f"<{root} {main}>{inside}</{root}>"
    if "xl/sharedStrings.xml" in files:
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
        listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
        files["[Content_Types].xml"] = files["[Content_Types].xml"].replace("</Types>", listed)
    return zipped(files)


def parquet(columns, **options):
    pq.write_table(pa.table(columns), buffer := io.BytesIO(), store_schema=False, **options)
    return buffer.getvalue()


def repeated(text, count):
    return pa.DictionaryArray.from_arrays(pa.repeat(0, count), [text])


@bomb(items, "300,000 elements and attributes in one record")
def xml_record_of_many_elements():
    return feed("<tag>x</tag>" * 3_000_000)


@bomb(ratings, "300,000 elements and attributes")
def xml_nested_deeply():
    return feed("<a>" * 3_000_000 + "</a>" * 3_000_000)


@bomb(events, "tag or text is longer")
def xml_endless_attribute():
    return feed(f'<a b="{"x" * 30_000_000}"/>')


@bomb(items, "namespace is longer")
def xml_namespace_in_every_name():
    return feed(f'<a xmlns="{"x" * 500_000}">{"".join(f"<b{k}/>" for k in range(5000))}</a>')


@bomb(items, "DOCTYPE")
def xml_entities_after_a_long_comment():
    return feed("&e;" * 1000, f'<!--{" " * 70_000}--><!DOCTYPE a [<!ENTITY e "{"x" * 9000}">]>')


@bomb(events, "side by side")
def json_lists_side_by_side():
    entries = [f"i{k}" for k in range(1300)]
    return json.dumps({"user": "u", "items": entries, "products": entries, "skus": entries})


@bomb(ratings, "nested values")
def json_records_of_empty_objects():
    return packed(('{"user":"u","item":"i","rating":1,"x":[' + "{}," * 300_000 + "{}]}\n") * 60)


@bomb(items, "characters, the limit for a file")
def json_text_repeated_for_each_entry():
    record = {"id": "a", "title": "A", "notes": "x" * 400_000, "variants": [{"sku": "b"}] * 30_000}
    return packed((json.dumps(record) + "\n") * 2)


@bomb(items, "cells, the limit for a file")
def csv_short_rows_under_a_wide_header():
    return packed("id,title," + "c," * 15_000 + "c\n" + "a,b\n" * 500_000)


@bomb(events, "finding the file's columns")
def csv_of_empty_columns_that_each_take_a_reading():
    return packed("user," + "item_id," * 5000 + "x\n" + ("u" + "," * 5001 + "1\n") * 1000)


@bomb(ratings, "400,003 columns")
def csv_very_wide():
    return packed("user,item,rating" + ",c" * 400_000 + "\n" + "u,i,1\n" * 300)


@bomb(ratings, "rows, the limit for a file")
def csv_blank_lines():
    return packed("user,item,rating\n" + "\n" * 30_000_000 + "u,i,1\n")


@bomb(items, "the row is longer")
def csv_row_over_many_lines():
    return packed("id,title\n" + ('"\n"' + ",ab" * 300_000 + ",") * 60)


@bomb(ratings, "damaged")
def zip_of_bzip2_that_states_a_false_size():
    with (
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive,
        archive.open("ratings.csv", "w") as entry,
    ):
        entry.write(bytes(46_000_000))
    return buffer.getvalue().replace(struct.pack("<I", 46_000_000), struct.pack("<I", 100))


@bomb(items, "rows, the limit for a file")
def xlsx_row_far_down():
    return workbook('<row r="2000000000"><c><v>1</v></c></row>')


@bomb(items, "cells, the limit for a file")
def xlsx_cells_far_right():
    return workbook('<row><c r="XFD1"/></row>' * 200_000)


@bomb(items, "300,000 elements and attributes")
def xlsx_row_of_many_cells():
    return workbook(f"<row>{'<c/>' * 5_000_000}</row>")


@bomb(items, "300,000 elements and attributes")
def xlsx_many_styles():
    styles = "styleSheet", f"<cellXfs>{'<xf/>' * 3_000_000}</cellXfs>"
    return workbook("", {"xl/styles.xml": styles})


@bomb(items, "characters, the limit for a file")
def xlsx_shared_string_in_every_row():
    strings = "sst", f"<si><t>{'x' * 1_000_000}</t></si>"
    rows = '<row><c><v>1</v></c><c t="s"><v>0</v></c></row>' * 50_000
    return workbook(rows, {"xl/sharedStrings.xml": strings})


@bomb(items, "characters, the limit for a file")
def parquet_shared_text_in_every_row():
    return parquet({"id": repeated("a", 20_000), "description": repeated("x" * 900_000, 20_000)})


@bomb(items, "characters, the limit for a file")
def parquet_shared_text_in_one_list():
    tags = pa.ListArray.from_arrays([0, 20_000], repeated("x" * 900_000, 20_000))
    return parquet({"id": ["a"], "tags": tags})


@bomb(ratings, "rows, the limit for a file")
def parquet_constant_rows():
    return parquet(dict.fromkeys(["user", "item", "rating"], repeated("1", 3_000_000)))


def read_all(folder):
    pa.set_cpu_count(1)  # Each thread reserves address space, which the cap would count.
    pa.set_io_thread_count(1)
    ratings(parquet({"user": ["u"], "item": ["i"], "rating": [1]}))
    cap = psutil.Process().memory_info().vms + MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    resource.setrlimit(resource.RLIMIT_CPU, (300, 300))
    for name, (_, read, _) in BOMBS.items():
        try:
            read(Path(folder, name))
        except SfrError as error:
            print(name, error, flush=True)


def write_all(folder):
    for name, (make, _, _) in BOMBS.items():
        content = make()
        Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)


if __name__ == "__main__":
    read_all(sys.argv[1])
