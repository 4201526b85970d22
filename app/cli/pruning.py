"""`sfr prune`."""

import json
from dataclasses import asdict

import click

from app.cli import options
from app.service.context import open_context
from app.service.ratings import retention
from app.settings import load_settings


@click.command()
@click.option("--dry-run", is_flag=True, help="Say what would go, and delete nothing.")
@options.setting(
    "forget-visitors-after-days",
    "Forget those who only viewed, this long after their last view.",
    metavar="DAYS",
)
@options.setting("drop-events-after-days", "Drop events that are this old.", metavar="DAYS")
@options.as_json
@options.database_url
def prune(dry_run: bool, as_json: bool) -> None:
    """Delete expired visitors and events now. A worker with these settings does so every hour."""
    with open_context(load_settings()) as context:
        pruned = retention.prune(context, dry_run=dry_run)
    if as_json:
        click.echo(json.dumps({"dry_run": dry_run, **asdict(pruned)}))
        return
    click.echo(
        f"{'Would delete' if dry_run else 'Deleted'} {pruned.events:,} event(s) and "
        f"{pruned.earlier_days:,} earlier day(s), "
        f"{'and forget' if dry_run else 'and forgot'} {pruned.visitors:,} visitor(s)."
    )


COMMANDS = (prune,)
