"""What the OpenAPI document needs beyond the routes: keys, and the one shape of errors."""

from typing import Any

from app.api.access import Access, required_access
from app.api.answers import BASIC_MEDIA_TYPE, adapter_of
from app.api.problems import MEDIA_TYPE, Problem
from app.service.answers.responses import BASIC_VIEWS, BasicEntry

DESCRIPTION = """\
Predicted ratings, interest centers and explanations that add up, recovered on each request from
the user's ratings as they are now.

Ids are opaque text. Percent-encode them in a path: `a/b` is `a%2Fb`.
Errors are RFC 9457 problem documents.
"""

_ERRORS = {
    "401": "The key is missing or wrong.",
    "403": "The key may only read, or the request came from a page on another origin.",
    "404": "No such user, item, rating, shelf or rebuild.",
    "413": "The body is past a limit.",
    "422": "The input cannot be used; `errors` says where.",
    "503": "Overloaded, or the database is busy or away. Try again after `Retry-After` seconds.",
    "default": "Any other error.",
}
_MALFORMED = "Malformed. The HTTP server itself refuses a URL past 65,535 bytes, in plain text."
_REFERENCE = "#/components/schemas/{model}"
_ABSENT = {"description": "Only in the full view; always left out of this one."}
_TEXT = {"text/plain": {"schema": {"type": "string"}}}


def complete_spec(spec: dict[str, Any]) -> dict[str, Any]:
    """Add the keys, the errors and the basic views to the generated document, in place."""
    schemas = spec["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    problem = Problem.model_json_schema(ref_template=_REFERENCE)
    schemas |= problem.pop("$defs") | {"Problem": problem}
    spec["components"]["securitySchemes"] = {
        "bearer": {"type": "http", "scheme": "bearer"},
        "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
    }
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            _add_basic_view(operation, schemas)
            guarded = required_access(method.upper(), path) is not Access.PUBLIC
            has_body = "requestBody" in operation
            applies = {
                "401": guarded,
                "403": guarded,
                "404": "{" in path or path.startswith("/groups/"),
                "413": has_body,
                "422": has_body or "parameters" in operation,
            }
            for status, description in _ERRORS.items():
                if applies.get(status, True):
                    operation["responses"][status] = {
                        "description": description,
                        "content": content,
                    }
            operation["responses"]["400"] = {"description": _MALFORMED, "content": content | _TEXT}
            if guarded:
                operation["security"] = [{"bearer": []}, {"apiKey": []}]
    return spec


def _add_basic_view(operation: dict[str, Any], schemas: dict[str, Any]) -> None:
    content = operation["responses"].get("200", {}).get("content", {})
    for full, basic in BASIC_VIEWS.items():
        if content.get("application/json") == _reference(full):
            schema = adapter_of(basic).json_schema(ref_template=_REFERENCE, mode="serialization")
            schemas.update(schema.pop("$defs") | {basic.__name__: schema} | schemas)
            content[BASIC_MEDIA_TYPE] = _reference(basic)
            _declare_absent_fields(schemas, schemas[full.__name__], schemas[basic.__name__])


def _declare_absent_fields(
    schemas: dict[str, Any], full: dict[str, Any], basic: dict[str, Any]
) -> None:
    """Declare the fields of a full entry in the basic one too, as optional and left out.

    In TypeScript, an answer with two media types is a union, and code can only name a field that
    both sides declare. With this, `entry.basis` compiles, as its own type or undefined.
    """
    entry = schemas[BasicEntry.__name__]
    for name, field in basic["properties"].items():
        if field.get("items") == _reference(BasicEntry)["schema"]:
            full_entry = full["properties"][name]["items"]["$ref"].rpartition("/")[2]
            for absent, schema in schemas[full_entry]["properties"].items():
                entry["properties"].setdefault(absent, schema | _ABSENT)


def _reference(kind: type) -> dict[str, Any]:
    return {"schema": {"$ref": _REFERENCE.format(model=kind.__name__)}}
