"""`sfr export`."""

import sys
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any, Literal, get_args

import click

from app.cli import options
from app.cli.output import write_whole
from app.core.interactions.rows import KINDS
from app.errors import InvalidInputError
from app.files.export import ExportFormat
from app.files.options import Kind, RecordKind
from app.service.context import Context, open_context
from app.service.transfers import exports
from app.settings import load_settings

_Exported = Kind | RecordKind | Literal["recommendations", "recommended-users"]
_LISTS = ("recommendations", "recommended-users")


@click.command()
@click.argument("kind", type=click.Choice([*get_args(Kind), *get_args(RecordKind), *_LISTS]))
@click.argument("file", type=options.OUTPUT_FILE, required=False)
@click.option(
    "--format",
    type=click.Choice(get_args(ExportFormat)),
    help="By default jsonl for a FILE that ends so, else csv.",
)
@click.option("--item", metavar="ID", help="The item that recommended-users are to hear about.")
@click.option("--limit", type=int, help="Recommendations for each user (10), or users (1000).")
@click.option("--reasons", is_flag=True, help="Add each recommendation's reason.")
@click.option("--tag", multiple=True, help="Recommend only items with every such tag.")
@click.option("--any-tag", multiple=True, help="Recommend only items with one such tag.")
@click.option("--exclude-tag", multiple=True, help="Recommend no item with this tag.")
@click.option("--where", multiple=True, help="Recommend only items with, say, in_stock=true.")
@click.option("--exclude", multiple=True, help="Do not recommend this item.")
@click.option("--diversity", type=float, help="From 0 to 1: how varied each user's list is.")
@click.option(
    "--series",
    type=click.Choice(["all", "next"]),
    help="next: of a series, only the user's next part.",
)
@click.option(
    "--repeats",
    type=click.Choice(["exclude", "include", "only"]),
    help="Whether to recommend what the user has had.",
)
@click.option(
    "--repeat-kind",
    type=click.Choice(["rating", "view", "like", "use"]),
    multiple=True,
    help="With --repeats only: only items with this kind of interaction.",
)
@click.option(
    "--user-kind",
    type=click.Choice(KINDS),
    multiple=True,
    help="Only users who have this kind of interaction.",
)
@click.option("--active-since", metavar="TIME", help="Only users who were active since then.")
@options.database_url
def export(
    kind: _Exported,
    file: Path | None,
    format: ExportFormat | None,
    **given: Any,
) -> None:
    """Write data that imports back unchanged, every user's recommendations, or an item's users.

    Without FILE, to standard output.
    """
    format = format or ("jsonl" if file and file.suffix in (".jsonl", ".ndjson") else "csv")
    given = {
        name: value
        for name, value in given.items()
        if value is not None and value is not False and value != ()
    }
    if given and kind not in _LISTS:
        raise InvalidInputError(
            f"--{next(iter(given)).replace('_', '-')} is only for recommendations"
        )
    with (
        open_context(load_settings()) as context,
        closing(_parts(context, kind, given, format)) as parts,
    ):
        if file is None or file == Path("-"):
            sys.stdout.buffer.writelines(parts)
        else:
            write_whole(file, parts)


def _parts(
    context: Context, kind: _Exported, given: dict[str, Any], format: ExportFormat
) -> Generator[bytes]:
    match kind:
        case "ratings" | "events" | "items":
            return exports.export(context, kind, format)
        case "recommendations":
            return _recommendations(context, given, format)
        case "recommended-users":
            return _recommended_users(context, given, format)
        case _:
            from app.service.transfers.records import export_records  # It loads the numerics.

            return export_records(context, kind, format)


def _recommendations(
    context: Context, given: dict[str, Any], format: ExportFormat
) -> Generator[bytes]:
    """The newsletter's bytes. Its imports are local, since most exports need no numerics."""
    from app.service.answers.newsletter import export_recommendations, warnings
    from app.service.answers.queries import NewsletterQuery

    if "item" in given:
        raise InvalidInputError("--item is only for recommended-users")
    query = NewsletterQuery(**given)
    for warning in warnings(context, query):
        click.echo(f"Warning: {warning}", err=True)
    return export_recommendations(context, query, format)


def _recommended_users(
    context: Context, given: dict[str, Any], format: ExportFormat
) -> Generator[bytes]:
    from app.service.answers.people.audience import export_users, recommended_users
    from app.service.answers.people.shapes import MailingQuery

    if (item_id := given.pop("item", None)) is None:
        raise InvalidInputError("recommended-users needs --item")
    given.pop("reasons", None)  # This file always has them.
    answer = recommended_users(context, item_id, MailingQuery(**given))
    for warning in answer.warnings:
        click.echo(f"Warning: {warning.message}", err=True)
    return export_users(answer, format)


COMMANDS = (export,)
