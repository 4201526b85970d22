"""No regular expression can be made to backtrack: each is fed long runs of what it repeats."""

import ast
import importlib
import re
import signal
from contextlib import contextmanager
from re import _constants as ops
from re import _parser

import pytest

from tests.samples import ROOT

# A linear pattern takes milliseconds on a run this long, and a quadratic one several seconds.
RUN = 100_000
ALPHABET = "1 aA.,_-@\"\n'`\\é:"
SCANNING = {"search", "sub", "findall", "finditer", "split"}
REPEATS = (ops.MAX_REPEAT, ops.MIN_REPEAT, ops.POSSESSIVE_REPEAT)


def patterns():
    """Each pattern of `app`, and whether it is tried at every position of a text."""
    for path in sorted((ROOT / "app").rglob("*.py")):
        source = path.read_text()
        if not re.search(r"(?m)^import re$", source):
            continue
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        names = vars(importlib.import_module(name))
        for key, value in names.items():
            scans = any(f"{key}.{method}" in source for method in SCANNING)
            for one in value.values() if isinstance(value, dict) else [value]:
                if isinstance(one, re.Pattern):
                    yield pytest.param(one, scans, id=f"{name}.{key}")
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(ast.Attribute(ast.Name("re"), method), [ast.Constant(text), *_]):
                    if not any(text == getattr(one, "pattern", 0) for one in names.values()):
                        where = f"{name}:{node.lineno}"
                        yield pytest.param(re.compile(text), method in SCANNING, id=where)


def samples(op, value):
    """Some short texts that one element of a parsed pattern matches."""
    if op is ops.LITERAL:
        return [chr(value)]
    if op in (ops.IN, ops.ANY, ops.NOT_LITERAL):
        alone = re._compiler.compile(_parser.SubPattern(_parser.State(), [(op, value)]))
        return [one for one in ALPHABET if alone.match(one)] or ["一"]
    if op in REPEATS:
        return [one * max(value[0], 1) for one in texts(value[2])]
    return [one for part in parts(op, value) for one in texts(part)] or [""]


def parts(op, value):
    if op in (ops.SUBPATTERN, *REPEATS, ops.ASSERT):
        return [value[-1]]
    return value[1] if op is ops.BRANCH else []


def texts(sequence):
    found = [samples(*element) for element in sequence]
    width = max(map(len, found), default=1)
    return sorted({"".join(some[k % len(some)] for some in found) for k in range(width)})


def attacks(sequence, start=""):
    """A way up to each unbounded repeat, and a long run of its body, or of all up to there."""
    for op, value in sequence:
        for part in parts(op, value):
            yield from attacks(part, start)
        if op in REPEATS and value[1] == ops.MAXREPEAT:
            for body in filter(None, texts(value[2])):
                yield start + body * (RUN // len(body))
                yield (start + body) * (RUN // len(start + body))
        start += samples(op, value)[0]


@contextmanager
def unless_it_hangs():
    def give_up(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.22)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def attack(pattern, scans):
    is_text = isinstance(pattern.pattern, str)
    for text in {*attacks(_parser.parse(pattern.pattern, pattern.flags))}:
        for ending in ("\0", " \n!\0"):
            given = text + ending if is_text else (text + ending).encode()
            with unless_it_hangs():
                pattern.findall(given) if scans else pattern.fullmatch(given)


@pytest.mark.parametrize(("pattern", "scans"), list(patterns()))
def test_no_pattern_backtracks(pattern, scans):
    attack(pattern, scans)


def test_a_pattern_that_backtracks_is_caught():
    with pytest.raises(TimeoutError):
        attack(re.compile(r"[+-]?(\d+\.?\d*|\.\d+)"), False)
