"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import click
from pydantic import BaseModel

from app.core.config import Profile
from app.environment import PREFIX, override

Command = TypeVar("Command", bound=Callable[..., Any])

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = click.Path(dir_okay=False, writable=True, path_type=Path)


def setting(name: str, help: str, **options: Any) -> Callable[[Command], Command]:
    """A flag that sets an environment variable, so that child processes see it too."""
    variable = PREFIX + name.replace("-", "_").upper()

    def export(_context: click.Context, _parameter: click.Parameter, value: object) -> None:
        if value is not None:
            override(variable, str(value))

    return click.option(
        f"--{name}",
        callback=export,
        expose_value=False,
        default=None,
        help=f"{help} [{variable}]",
        **options,
    )


database_url = setting("database-url", "sqlite:///FILE or postgresql://...", metavar="URL")
profile = setting("profile", "The graph and solver.", type=click.Choice(get_args(Profile)))
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def fields_of(model: type[BaseModel]) -> Callable[[Command], Command]:
    """Give a command an option for each field of a model, so that it matches the HTTP route."""

    def decorate(command: Command) -> Command:
        for name, field in reversed(model.model_fields.items()):
            command = click.option(
                f"--{name.replace('_', '-')}",
                # An explicit False would make the value optional, and -10:10 another option.
                is_flag=field.annotation is bool or None,
                multiple=get_origin(field.annotation) is list,
                help=field.description,
            )(command)
        return command

    return decorate
