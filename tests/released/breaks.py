"""The ways in which today's surface can break a program written against a released one."""

from itertools import zip_longest

_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def openapi(old, new):
    schemas = _Schemas(old, new)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None:
                yield f"{where} is gone"
                continue
            if any(before.get(key) != after.get(key) for key in ("operationId", "tags")):
                yield f"{where} has another name in generated clients"
            if "security" in after and "security" not in before:
                yield f"{where} needs a key"
            sent = _inputs(before), _inputs(after)
            yield from schemas.inputs(*sent, where)
            for status, response in before["responses"].items():
                content = after["responses"].get(status, {}).get("content", {})
                if status not in after["responses"]:
                    yield f"{where} {status} is gone"
                for media, body in response.get("content", {}).items():
                    if media not in content:
                        yield f"{where} {status} {media} is gone"
                    else:
                        pair = body["schema"], content[media]["schema"]
                        yield from schemas.outputs(*pair, f"{where} {status}", _opted_into(*sent))


def settings(old, new):
    for group, before in old.items():
        yield from _Schemas(before, new[group]).inputs(before, new[group], group)


def commands(old, new):
    for command, before in old.items():
        if command not in new:
            yield f"{command} is gone"
            continue
        flags = new[command]["flags"]
        pairs = {
            flag: (before["flags"].get(flag), flags.get(flag)) for flag in before["flags"] | flags
        }
        arguments = zip_longest(before["arguments"], new[command]["arguments"])
        pairs |= {f"argument {k + 1}": pair for k, pair in enumerate(arguments)}
        for name, (was, now) in pairs.items():
            if now is None:
                yield f"{command} {name} is gone"
            elif now["required"] and not (was and was["required"]):
                yield f"{command} {name} is required"
            elif was and (
                was["type"] != now["type"]
                or was["repeatable"] > now["repeatable"]
                or not {*(was["choices"] or ())} <= {*(now["choices"] or ())}
            ):
                yield f"{command} {name} takes less"


def core(old, new):
    for name, before in old.items():
        if name not in new or (before is None) != (new[name] is None):
            yield f"{name} is gone"
        elif before is not None:
            was, now = ({one["name"]: one for one in side} for side in (before, new[name]))
            yield from (f"{name}({gone}) is gone" for gone in was.keys() - now.keys())
            for parameter, facts in now.items():
                if facts["required"] and not was.get(parameter, {}).get("required"):
                    yield f"{name}({parameter}) is required"
            positional = [
                [one["name"] for one in side if one["kind"] != "KEYWORD_ONLY"]
                for side in (before, new[name])
            ]
            if positional[0] != positional[1][: len(positional[0])]:
                yield f"{name} takes its arguments in another order"


def _inputs(operation):
    """An operation's parameters and bodies, as the schema of one object."""
    parameters, body = operation.get("parameters", []), operation.get("requestBody", {})
    bodies = {media: content["schema"] for media, content in body.get("content", {}).items()}
    return {
        "properties": {one["name"]: one["schema"] for one in parameters} | bodies,
        "required": [one["name"] for one in parameters if one.get("required")]
        + [*bodies][: body.get("required", False)],
    }


def _opted_into(old, new):
    """For each parameter, its new values: a field that echoes it gives those to no old call."""
    return {
        name: {*new["properties"].get(name, {}).get("enum", ())} - {*schema.get("enum", ())}
        for name, schema in old["properties"].items()
    }


class _Schemas:
    """Compares JSON schemas: inputs may only widen, and outputs only narrow or gain fields."""

    def __init__(self, old_document, new_document):
        self._documents = old_document, new_document

    def inputs(self, old, new, where):
        before, after = self._forms(old, new)
        for kind, was in before.items():
            now = after.get(kind) or (after.get("number") if kind == "integer" else None)
            if now is None:
                yield f"{where} no longer takes {kind}"
                continue
            if _values(now) and not (_values(was) and _values(was) <= _values(now)):
                yield f"{where} takes fewer values"
            if (
                any(now[k] > was.get(k, now[k] - 1) for k in _LOWER_LIMITS if k in now)
                or any(now[k] < was.get(k, now[k] + 1) for k in _UPPER_LIMITS if k in now)
                or now.get("pattern") not in (None, was.get("pattern"))
            ):
                yield f"{where} has a tighter limit"
            for name in {*now.get("required", ())} - {*was.get("required", ())}:
                yield f"{where} {name} is required"
            for name, inner, same in _children(was, now):
                if same is None:
                    yield f"{where} {name} is gone"
                else:
                    yield from self.inputs(inner, same, f"{where} {name}")

    def outputs(self, old, new, where, opted_into, allowed=frozenset()):
        if old.get("$ref") != new.get("$ref"):
            yield f"{where} has another name in generated clients"
        before, after = self._forms(old, new)
        for kind, now in after.items():
            was = before.get(kind)
            if was is None:
                yield f"{where} can now be {kind}"
                continue
            if _values(was) and not (_values(now) and _values(now) <= _values(was) | allowed):
                yield f"{where} has a new value"
            for name in {*was.get("required", ())} - {*now.get("required", ())}:
                yield f"{where} {name} can be missing"
            for name, inner, same in _children(was, now):
                if same is None:
                    yield f"{where} {name} is gone"
                else:
                    echoed = opted_into.get(name, set())
                    yield from self.outputs(inner, same, f"{where} {name}", opted_into, echoed)

    def _forms(self, *schemas):
        """Each schema's alternatives, by type."""
        return [
            {form.get("type", "object"): form for form in _alternatives(schema, document)}
            for schema, document in zip(schemas, self._documents, strict=True)
        ]


def _alternatives(schema, document):
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        return _alternatives(target, document)
    if "anyOf" in schema:
        return [form for one in schema["anyOf"] for form in _alternatives(one, document)]
    return [schema]


def _values(schema):
    return {schema["const"]} if "const" in schema else {*schema.get("enum", ())}


def _children(old, new):
    for name, inner in old.get("properties", {}).items():
        yield name, inner, new.get("properties", {}).get(name)
    for key in ("items", "additionalProperties"):
        if isinstance(old.get(key), dict):
            yield "[]", old[key], new.get(key)
