"""Reading the service's own exports of small records, such as preferences, with nothing guessed.

A file has a column for each field of a model. A list is JSON in a CSV cell.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar, get_origin

from pydantic import BaseModel, ValidationError

from app.errors import InvalidInputError, faults_of
from app.files.execute.report import ReadReport
from app.files.formats.cells import Escaping, read_text
from app.files.formats.detect import open_table
from app.files.formats.rows import Listed, Table, Unparsed, as_text, width
from app.files.options import FileOptions
from app.text import TAG_SEPARATOR, quoted

Record = TypeVar("Record", bound=BaseModel)


@contextmanager
def open_records(path: Path, model: type[Record], max_bytes: int) -> Iterator[Iterator[Record]]:
    """The file's records. After the last one, the iterator fails if any row was bad."""
    if not path.stat().st_size:  # An export of nothing, as JSON Lines.
        yield iter(())
        return
    with open_table(path, "items", FileOptions(), max_bytes, []) as table:
        yield _records(table, model)


def _records(table: Table, model: type[Record]) -> Iterator[Record]:
    rows = (row for row in table.rows() if width(row[1]))
    _, header = next(rows, (0, []))
    names = [name.strip().lower() for name in header[: width(header)]]
    _check_columns(names, model)
    escaping: Escaping = "none" if table.named else "export"
    report = ReadReport(table, [])
    for number, cells in rows:
        report.read += 1
        try:
            yield model.model_validate(_fields(names, cells, model, escaping))
        except ValidationError as error:
            fault = faults_of(error.errors())[0]
            report.reject(number, ": ".join(filter(None, (fault.location, fault.message))))
        except InvalidInputError as error:
            report.reject(number, error)
    if report.bad:
        first = report.faults[0]
        raise InvalidInputError(
            f"{report.bad:,} of {report.read:,} rows cannot be used, the first at "
            f"{first.location}: {first.message}",
            report.faults,
        )


def _check_columns(names: list[str], model: type[BaseModel]) -> None:
    fields = model.model_fields
    missing = [name for name, field in fields.items() if field.is_required() and name not in names]
    unknown = [name for name in names if name not in fields]
    if missing:
        problem = f"the file lacks {', '.join(missing)}"
    elif unknown:
        problem = f"the column {quoted(unknown[0])} is not known"
    elif len({*names}) < len(names):
        problem = "a column is there twice"
    else:
        return
    raise InvalidInputError(f"{problem}; an export has the columns {', '.join(fields)}")


def _fields(
    names: list[str], cells: list[str], model: type[BaseModel], escaping: Escaping
) -> dict[str, object]:
    """A row's cells by field, without the blank ones."""
    if isinstance(cells, Unparsed):
        raise InvalidInputError(cells[0])
    if width(cells) > len(names):
        raise InvalidInputError("it has more cells than the header")
    fields: dict[str, object] = {}
    for name, cell in zip(names, cells, strict=False):
        is_list = get_origin(model.model_fields[name].annotation) is list
        if is_list and isinstance(cell, Listed):
            # Through JSON text, which turns the reader's numerals into numbers.
            fields[name] = json.loads(as_text({name: cell.entries}))[name]
        elif text := read_text(cell, escaping):
            fields[name] = _list(name, text) if is_list else text
    return fields


def _list(name: str, text: str) -> object:
    """A JSON list; or texts between bars, as someone would type them."""
    if not text.startswith("["):
        return text.split(TAG_SEPARATOR)
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InvalidInputError(f"{name}: this is not a valid JSON list") from None
