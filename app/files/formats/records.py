"""From records with named, perhaps nested, fields to rows. A nested field has a dotted name."""

from collections.abc import Callable, Iterator, Mapping, Set
from typing import Any

from app.errors import InvalidInputError
from app.files.column_names import plain
from app.files.formats.budget import Budget, Meter
from app.files.formats.rows import MAX_COLUMNS, Advance, Row, Table, Unparsed, as_text

Records = Iterator[tuple[int, object]]
Shape = dict[str, Any]
"""The keys of some objects: for each, the shape of the objects under it, or None."""

_MAX_DEPTH = 4
# An object with more keys than this is a map of free attributes, and stays one cell.
# Only its `wanted` keys get columns of their own.
_MAX_NESTED_KEYS = 50
_OWN = ""


def records_table(
    name: str,
    unit: str,
    records: Callable[[Advance], Records],
    encoding: str,
    budget: Budget,
    wanted: Set[str] = frozenset(),
) -> Table:
    """Records as a table. Its columns come from the whole file, since a key may appear late."""
    shape: Shape = {}
    meter = Meter(budget)
    for _, record in records(lambda _share: None):
        meter.add(1, "rows")
        if isinstance(record, dict):
            learn_shape(shape, record, wanted)
            if len(shape) > MAX_COLUMNS:
                raise InvalidInputError(
                    f"the records have more than {MAX_COLUMNS:,} different keys"
                )
    paths = list(paths_of(shape, wanted))
    if len(paths) > MAX_COLUMNS:
        paths = [(key,) for key in shape]
    flat = [path[0] for path in paths] if all(len(path) == 1 for path in paths) else None

    def cells(record: object) -> list[str]:
        if isinstance(record, Unparsed):
            return record
        try:
            if isinstance(record, dict) and flat is not None:
                return [as_text(record.get(key)) for key in flat]
            if isinstance(record, dict):
                return [as_text(value_at(record, path)) for path in paths]
            if isinstance(record, list) and not paths:
                return [as_text(value) for value in record]
        except RecursionError:
            return Unparsed(["nested too deeply"])
        return Unparsed(["not a JSON object"])

    def read(advance: Advance) -> Iterator[Row]:
        if paths:
            yield 0, [".".join(filter(None, path)) for path in paths]
        for number, record in records(advance):
            yield number, cells(record)

    return Table(name, unit, read, budget, encoding, named=bool(paths))


def learn_shape(
    shape: Shape, record: Mapping[str, object], wanted: Set[str] = frozenset(), depth: int = 1
) -> None:
    for key, value in record.items():
        if type(value) is dict and depth < _MAX_DEPTH and not _holds_attributes(record, key):
            if shape.get(key) is None:
                shape[key] = {_OWN: None} if key in shape else {}
            if len(shape[key]) <= _MAX_NESTED_KEYS:
                learn_shape(shape[key], value, wanted, depth + 1)
            elif wanted and len(shape[key]) <= MAX_COLUMNS:
                learn_shape(shape[key], _only(value, wanted), wanted, depth + 1)
        elif (known := shape.setdefault(key, None)) is not None and value is not None:
            known.setdefault(_OWN, None)


def _holds_attributes(record: Mapping[str, object], key: str) -> bool:
    """Whether a field is our exports' attributes, which stay JSON so that "007" is not 7."""
    return key == "attributes" and "item_id" in record and "user_id" not in record


def _only(record: Mapping[str, object], wanted: Set[str]) -> Shape:
    return {key: value for key, value in record.items() if plain(str(key)) in wanted}


def paths_of(shape: Shape, wanted: Set[str] = frozenset()) -> Iterator[tuple[str, ...]]:
    for key, inner in shape.items():
        if not inner or len(inner) > _MAX_NESTED_KEYS:
            yield (key,)
            opened = _only(inner or {}, wanted)
        else:
            opened = inner
        yield from ((key, *path) for path in paths_of(opened, wanted))


def value_at(value: object, path: tuple[str, ...]) -> object:
    """The value at a path. One ending in `_OWN` finds a plain value in an object's place."""
    for key in path:
        if isinstance(value, dict):
            value = value.get(key)
        elif key != _OWN:
            return None
    return value
