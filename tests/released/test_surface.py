"""A program written against any release keeps working."""

import copy
import json
from pathlib import Path

import pytest

from app.settings import NAMES
from tests.released import breaks
from tests.released.surface import SURFACES

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/openapi.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def frozen(release, surface):
    return json.loads((release / f"{surface}.json").read_text())


@each_release
@pytest.mark.parametrize("surface", SURFACES)
def test_nothing_released_is_broken(release, surface):
    assert list(getattr(breaks, surface)(frozen(release, surface), SURFACES[surface]())) == []


@each_release
def test_released_settings_keep_their_variables(release):
    groups = frozen(release, "settings").values()
    assert {f"SFR_{name.upper()}" for group in groups for name in group["properties"]} <= NAMES


GONE = object()
SCHEMAS = ["components", "schemas"]
LIST = ["paths", "/users/{user_id}/predictions", "get"]


@pytest.mark.parametrize(
    ("surface", "path", "value", "finding"),
    [
        ("openapi", ["paths", "/scale"], GONE, "GET /scale is gone"),
        ("openapi", [*LIST, "operationId"], "other", "another name"),
        ("openapi", [*LIST, "parameters", 1, "required"], True, "limit is required"),
        ("openapi", [*LIST, "parameters", 2, "schema", "maximum"], 5, "offset has a tighter"),
        ("openapi", [*SCHEMAS, "NewRating", "required"], ["why"], "why is required"),
        ("openapi", [*SCHEMAS, "Prediction", "properties", "support"], GONE, "support is gone"),
        ("openapi", [*SCHEMAS, "Range", "properties", "low", "type"], "null", "low can now be"),
        ("openapi", [*SCHEMAS, "Prediction", "properties", "basis", "enum"], ["x"], "new value"),
        ("openapi", [*SCHEMAS, "Predictions", "properties", "method", "enum"], ["x"], "new value"),
        ("commands", ["sfr tune"], GONE, "sfr tune is gone"),
        ("commands", ["sfr serve", "flags", "--port"], GONE, "--port is gone"),
        ("commands", ["sfr export", "arguments", 1, "required"], True, "argument 2 is required"),
        ("commands", ["sfr export", "flags", "--format", "choices"], ["csv"], "takes less"),
        ("settings", ["Settings", "properties", "port"], GONE, "port is gone"),
        ("settings", ["Settings", "required"], ["api_key"], "api_key is required"),
        ("settings", ["DefaultConfig", "properties", "p", "maximum"], 1, "p has a tighter"),
        ("core", ["Model.recover"], GONE, "Model.recover is gone"),
        ("core", ["build_model", 1, "required"], True, "build_model(config) is required"),
        ("core", ["build_model", 1, "kind"], "KEYWORD_ONLY", "another order"),
    ],
)
def test_each_kind_of_break_is_noticed(surface, path, value, finding):
    old = frozen(Path(__file__).parent / "5039e1a", surface)
    new = parent = copy.deepcopy(old)
    for step in path[:-1]:
        parent = parent[step]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    assert any(finding in found for found in getattr(breaks, surface)(old, new))
