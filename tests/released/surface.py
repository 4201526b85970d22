"""What programs can be written against, as plain data that can be stored and compared."""

import inspect

import click
from pydantic import BaseModel

import app.core
from app.api import create_app
from app.cli import main
from app.settings import Settings


def openapi():
    return create_app(Settings()).openapi()


def commands(command=main, path="sfr"):
    """Each command's arguments in order, and its flags under every spelling."""
    context = click.Context(command)
    flags, arguments = {}, []
    for parameter in command.params:
        choices = getattr(parameter.type, "choices", None)
        facts = {
            "required": parameter.required,
            "type": "flag" if getattr(parameter, "is_flag", False) else parameter.type.name,
            "repeatable": parameter.multiple,
            "choices": choices and sorted(choices),
        }
        if isinstance(parameter, click.Argument):
            arguments.append(facts)
        else:
            flags |= dict.fromkeys(parameter.opts, facts)
    found = {path: {"arguments": arguments, "flags": flags}}
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), f"{path} {name}")
    return found


def settings():
    """The JSON schema of each group of settings."""
    groups = (Settings, app.core.DefaultConfig, app.core.PaperConfig)
    schemas = {group.__name__: group.model_json_schema() for group in groups}
    return {name: schema | {"description": None} for name, schema in schemas.items()}


def core():
    """Each exported name and listed member, with its parameters if it can be called."""
    found = {}
    for name in app.core.__all__:
        exported = getattr(app.core, name)
        found[name] = _parameters(exported)
        if inspect.isclass(exported):
            is_config = issubclass(exported, BaseModel)
            for member in exported.model_fields if is_config else _listed(exported):
                value = inspect.getattr_static(exported, member, None)
                is_method = inspect.isfunction(value) or isinstance(value, classmethod)
                found[f"{name}.{member}"] = (
                    _parameters(getattr(exported, member)) if is_method else None
                )
    return found


def _listed(kind):
    """The listed members, as far as they exist."""
    present = {*dir(kind)}.union(*map(inspect.get_annotations, kind.__mro__))
    return sorted(present.intersection(app.core.PUBLIC_MEMBERS[kind.__name__].split()))


def _parameters(function):
    return [
        {"name": one.name, "kind": one.kind.name, "required": one.default is one.empty}
        for one in inspect.signature(function).parameters.values()
    ]


SURFACES = {"openapi": openapi, "commands": commands, "settings": settings, "core": core}
