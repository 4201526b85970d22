"""The `sfr` command."""

import io
import re
import sys
from collections import defaultdict
from importlib import import_module
from typing import Any

import click
from pydantic import ValidationError

from app import __version__
from app.collector import relax_collector
from app.errors import Fault, SfrError, UnavailableError, faults_of

_FAULTS_SHOWN = 10
_VALUES = re.compile(r"'[^']{0,300}'|\d+")
_MODULES = {
    **dict.fromkeys(["demo", "serve", "worker", "rebuild", "migrate"], "serving"),
    **dict.fromkeys(["import", "backup", "scale"], "transferring"),
    "export": "exporting",
    "prune": "pruning",
    **dict.fromkeys(["evaluate", "tune"], "evaluating"),
}


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        """Import only the module of the command that runs, which halves its start-up."""
        relax_collector()  # Before the import, which collections would slow down too.
        commands = import_module(f"app.cli.{_MODULES[name]}").COMMANDS if name in _MODULES else ()
        return next((command for command in commands if command.name == name), None)

    def invoke(self, context: click.Context) -> Any:
        """Run a command. A failure that the user can act on becomes a message and status 1."""
        try:
            return super().invoke(context)
        except ValidationError as error:
            fault = faults_of(error.errors())[0]
            option = fault.location.replace("_", "-")
            raise click.UsageError(f"--{option}: {fault.message}") from None
        except UnavailableError as error:
            cause = str(error.__cause__ or "try again").splitlines()[0]
            raise click.ClickException(f"{error}: {cause}") from None
        except SfrError as error:
            raise click.ClickException("\n".join([str(error), *_by_kind(error.faults)])) from None
        except BrokenPipeError:
            raise  # Click ends quietly on this one.
        except OSError as error:
            raise click.ClickException(str(error)) from None


def _by_kind(faults: list[Fault]) -> list[str]:
    """A line for the first of each kind of fault; a kind is a message without its values."""
    kinds = defaultdict(list)
    for fault in faults:
        kinds[_VALUES.sub("", fault.message)].append(fault)
    return [
        f"  {first.location}: {first.message}"
        + f" (and {len(others):,} more like it)" * bool(others)
        for first, *others in list(kinds.values())[:_FAULTS_SHOWN]
    ]


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Rating predictions, interest centers and explanations by Scalar Function Recovery.

    Settings are SFR_* environment variables. SFR_DATABASE_URL defaults to sfr.db in this folder.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # A title must not crash a narrow terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    relax_collector()
