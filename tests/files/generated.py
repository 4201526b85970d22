"""Seeded files of every kind, valid or not, and what must hold for each.

To fuzz for longer than CI does: `python -m tests.files.generated SECONDS`.
"""

import csv
import io
import json
import random
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from app.errors import SfrError
from app.files.options import ItemOptions
from app.files.reading import OPTIONS, contents_of, open_interactions, read_items
from tests.files.reading import LIMIT

CASE_FILES = sorted(x for x in Path(__file__).with_name("cases").rglob("*") if x.is_file())
_IDS = ["1", "2", "3", "11.0", "007", "a", "b", "id:2", "sku:1", "0"]
_WORDS = ["Heat", "Up", "Apron - S", "Salt &amp; Pepper", "None", "=1+1", "é", "Total"]
_TIMES = ["2024-03-01", "01/02/2024", "13/02/2024", "1710410400", "45336", "1995", "0000-00-00"]
_FLAGS = ["1", "0", "t", "f", "true", "'-1", "2", "draft", "active", "Not Visible Individually"]
_LISTS = ["a|b", "a, b", "{a,b}", '["a", "b"]', '[{"sku": "a"}, {"sku": "b"}]', "[]", '{"k": 1}']
_NUMBERS = ["1", "2", "4", "5", "3.5", "1,200", "0,5", "-1", "$3", "1:30:00"]
_COLUMNS = {
    **dict.fromkeys(["user", "user_id", "visitor_id", "item", "item_id", "id", "sku"], _IDS),
    **dict.fromkeys(["parent_id", "master_id", "listing_id", "order_id", "Variant SKU"], _IDS),
    **dict.fromkeys(["title", "name", "item_name", "artist", "series", "description"], _WORDS),
    **dict.fromkeys(["timestamp", "date", "played_at", "published_at", "cancelled_at"], _TIMES),
    **dict.fromkeys(["published", "status", "hidden", "draft", "visibility", "online"], _FLAGS),
    **dict.fromkeys(["tags", "genres", "products", "variants", "attributes"], _LISTS),
    **dict.fromkeys(["rating", "value", "quantity", "price", "year", "position"], _NUMBERS),
    **dict.fromkeys(["event", "event_type"], ("view", "purchase", "refund", "rate")),
    "email": ["a@x.org", "A@x.org", "b@x.org"],
    "type": ["product", "image", "variant"],
    "language": ["en", "de"],
    **dict.fromkeys(["", "a,b", "x+y", "7", "-"], _IDS),
}
_USUAL = {
    "ratings": ["user", "item", "rating"],
    "events": ["user_id", "sku", "event"],
    "items": ["id", "title"],
}
_ODD = ["", "", "NULL", "\\N", "NA", "nan", " ", "\0", "(2 rows)", "---", "x" * 300, '"']
_JUNK = [b'"', b"\n", b",", b"{", b"[", b"\r", b"NULL", b"\xff", b"|", b"\t", b""]
_CHOICES = {
    "ratings": [
        {"user": "u"},
        {"missing": ["", "0"]},
        {"wide": True},
        {"columns": "user,item,rating"},
    ],
    "events": [
        {"user": "u"},
        {"kind": "use"},
        {"map": ["refund=undo", "rate=-"]},
        {"columns": "value=2"},
    ],
    "items": [
        {"attributes": "*"},
        {"columns": "hidden=2"},
        {"columns": "item,title"},
        {"only": ["1=1"]},
    ],
}


def generated(seed):
    """A file's bytes, what it is imported as, and the options."""
    rng = random.Random(seed)
    kind = rng.choice([*OPTIONS])
    options = {"skip_bad_rows": rng.random() < 0.7}
    for choice in _CHOICES[kind]:
        options |= choice if rng.random() < 0.15 else {}
    content = rng.choice(CASE_FILES).read_bytes() if rng.random() < 0.3 else _table(rng, kind)
    for _ in range(rng.choice([0, 0, 1, 3])):
        at = rng.randrange(len(content) + 1)
        content = content[:at] + rng.choice(_JUNK) + content[at + rng.choice([0, 1, 9]) :]
    return content, kind, options


def _table(rng, kind):
    names = [name for name in _USUAL[kind] if rng.random() < 0.9]
    names += rng.sample([*_COLUMNS], rng.randrange(6))
    pools = [rng.sample(_COLUMNS[name], rng.choice([1, 2, 2])) for name in names]
    odd = rng.choice([0, 0, 0.1, 0.3])
    rows = [
        [rng.choice(_ODD if rng.random() < odd else pool) for pool in pools]
        for _ in range(rng.randrange(7))
    ]
    if rng.random() < 0.2:
        return "\n".join(json.dumps(dict(zip(names, x, strict=True))) for x in rows).encode()
    text = io.StringIO()
    header = [names] if rng.random() < 0.9 else []
    csv.writer(text, delimiter=rng.choice(",,;\t"), escapechar="\\").writerows(header + rows)
    return text.getvalue().encode()


def rows_of(path, options):
    """The rows that a file gives, and its reader. Every row must be accounted for."""
    if isinstance(options, ItemOptions):
        file = read_items(path, options, LIMIT, lambda _: None)
        return repr(file.items), file
    with open_interactions(path, options, LIMIT) as file:
        rows = [row for batch in file.batches(None, lambda _: None) for row in batch.tolist()]
    assert file.report.read == len(rows) + file.report.bad + file.report.unrated
    users, items = list(file.user_codes), list(file.item_codes)
    return repr([(users[user], items[item], *rest) for user, item, *rest in rows]), file


def options_from(kind, parameters):
    """The options that these query parameters give."""
    model = OPTIONS[kind]
    is_list = {name: isinstance(field.default, list) for name, field in model.model_fields.items()}
    return model(**{name: x if is_list[name] else x[0] for name, x in parameters.items()})


def check(path, kind, options):
    """A file is refused, or gives rows and a plan that gives them again. True if it is read."""
    with suppress(SfrError):
        contents_of(path, LIMIT)
    refusal = None
    try:
        rows, file = rows_of(path, OPTIONS[kind](**options))
    except SfrError as error:
        refusal = str(error)
    if refusal is not None:
        assert refusal.isprintable()
        return False
    assert all(note.isprintable() for note in file.report.notes)
    assert file.plan.command_line.isprintable()
    assert rows_of(path, options_from(kind, file.plan.parameters))[0] == rows
    return True


def fuzz(seconds):
    end, read = time.monotonic() + seconds, 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in count():
            content, kind, options = generated(seed)
            (path := Path(folder, "file")).write_bytes(content)
            try:
                read += check(path, kind, options)
            except Exception as error:
                print(seed, repr(error)[:200], kind, options, content[:400])
            if time.monotonic() > end:
                print(f"{seed + 1:,} files, of which {read:,} were read")
                return


if __name__ == "__main__":
    fuzz(float(sys.argv[1]))
