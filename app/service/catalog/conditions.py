"""A condition on an attribute, such as `year>=1990` or `color in (red, blue)`."""

import csv
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from app.attributes import MAX_LIST_LENGTH
from app.core.kernels.arrays import Floats, Mask
from app.errors import InvalidInputError
from app.service.catalog.inverted import Postings
from app.service.catalog.values import Kind, Period, read_number, read_period, text_key
from app.text import caseless, quoted

_COMPARISON = re.compile(r"([^<>=!]++)(<=|>=|!=|==?|<|>)([^<>=].*)", re.DOTALL)
_ONE_OF = re.compile(r"([^<>=!]{1,260}?) (not in|in) ?\((.*)\)", re.DOTALL | re.IGNORECASE)
_AS_FLAGS = {"1": "true", "t": "true", "0": "false", "f": "false"}
_AS_BITS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_ZERO_PADDED = re.compile(r"[+-]?0\d")
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Condition(NamedTuple):
    """A parsed condition. It holds if any of an item's values compares so with any operand."""

    name: str
    sign: str
    operands: list[str]
    is_negated: bool
    """If set, it holds for all other items instead, and so for those without the attribute."""

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if found := _ONE_OF.fullmatch(text.strip()):
            return cls(found[1].strip(), "=", _listed(found[3], text), found[2].lower() != "in")
        found = _COMPARISON.fullmatch(text)
        if found is None or not all(map(str.strip, found.groups())):
            raise InvalidInputError(
                f"{quoted(text)} is no condition; write a name, one of = != < <= > >=, and a "
                "value, or else `name in (one, another)`"
            )
        name, sign, operand = map(str.strip, found.groups())
        if sign in ("=", "==", "!="):
            return cls(name, "=", [operand], sign == "!=")
        if read_number(operand) is None and read_period(operand) is None:
            raise InvalidInputError(f"in {quoted(text)}, {sign} needs a number or a date")
        return cls(name, sign, [operand], False)

    def matches(self, values: Postings) -> Mask:
        """For each of the attribute's values, whether it compares so; before any negation."""
        found = np.zeros(len(values["slot"]), dtype=np.bool_)
        for operand in self._spelled_for(values):
            for kind, are_of_kind in values.kinds.items():
                if self._is_comparable(operand, kind, values):
                    found |= are_of_kind & self._compare(operand, kind, values)
        return found

    def doubts(self, values: Postings) -> Iterator[str]:
        """Sentences on where the condition may not mean what its author thinks."""
        name, kinds = quoted(values.name), values.kinds
        for operand in self._spelled_for(values):
            unlike = [kind for kind in kinds if not self._is_comparable(operand, kind, values)]
            # An attribute of mixed kinds can be asked for any one value, but has no one order.
            if unlike and (self.sign != "=" or len(unlike) == len(kinds)):
                held = " and ".join(kind.plural for kind in unlike)
                yield f"{name} holds {held}, which cannot be compared with {quoted(operand)}"
            elif Kind.DATE in kinds and Kind.DATE not in unlike and operand.isdigit():
                yield f"{name} holds dates, so {operand} is taken as a year; write {operand}-01-01"
            elif self.sign != "=" and (loose := sorted(kinds.keys() & {Kind.TEXT, Kind.FLAG})):
                yield f"{name} holds {loose[0].plural}; only what reads as a number has an order"
            elif re.search("[,|]", operand) and not self.matches(values).any():
                yield f"no {name} is {quoted(operand)}; for one of several, write `name in (a, b)`"

    def _spelled_for(self, values: Postings) -> list[str]:
        """The operands, with a yes or a no spelled as an attribute of only flags or bits has it."""
        kinds, spellings = [*values.kinds], {}
        if self.sign == "=" and kinds == [Kind.FLAG]:
            spellings = _AS_FLAGS
        elif self.sign == "=" and kinds == [Kind.NUMBER] and values.are_bits:
            spellings = _AS_BITS
        return [spellings.get(caseless(one), one) for one in self.operands]

    def _is_comparable(self, operand: str, kind: Kind, values: Postings) -> bool:
        if kind is Kind.DATE:
            return read_period(operand) is not None
        if self.sign != "=":
            return read_number(operand) is not None
        if kind is Kind.NUMBER:
            # A file's 01234 is stored as text and its 1234 as a number, and they are two codes.
            is_code = Kind.TEXT in values.kinds and _ZERO_PADDED.match(operand)
            return read_number(operand) is not None and not is_code
        return kind is Kind.TEXT or caseless(operand) in ("true", "false")

    def _compare(self, operand: str, kind: Kind, values: Postings) -> Mask:
        if kind is Kind.DATE and (period := read_period(operand)):
            return _compare_dates(values["position"], self.sign, period)
        if self.sign == "=" and kind is not Kind.NUMBER:
            return np.asarray(values["key"] == text_key(operand))
        number, compare = read_number(operand) or 0, _OPERATORS[self.sign]
        found: Mask = compare(values["position"], float(number))
        if kind is Kind.NUMBER and abs(number) >= 2**53:  # Neighbors share a float from here on.
            tied = np.flatnonzero(values.kinds[kind] & (values["position"] == float(number)))
            found[tied] = [compare(exact, number) for exact in values["exact"][tied]]
        return found


def _compare_dates(seconds: Floats, sign: str, period: Period) -> Mask:
    before, after = seconds < period.start, seconds >= period.end
    return {"<": before, "<=": ~after, ">": after, ">=": ~before, "=": ~(before | after)}[sign]


def _listed(text: str, condition: str) -> list[str]:
    """Values between commas; one with a comma of its own is in double quotes."""
    try:
        operands = [one.strip() for one in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        operands = []
    if not (operands and all(operands) and len(operands) <= MAX_LIST_LENGTH):
        raise InvalidInputError(
            f"in {quoted(condition)}, list 1 to {MAX_LIST_LENGTH} values, with commas between them"
        )
    return operands
