"""`sfr evaluate` and `sfr tune`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from app.cli import options
from app.cli.output import check_folder, progress_bar, write_whole
from app.core.config import DefaultConfig
from app.environment import PREFIX
from app.errors import InvalidInputError
from app.evaluation import render, tuning
from app.evaluation.runs import run_replay, run_split
from app.files.export import write_rows
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles, stored_data
from app.settings import load_config, load_settings

_seed = click.option("--seed", default=0, show_default=True, help="Chooses the held-out ratings.")
_by_time = click.option("--by-time", is_flag=True, help="Replay the ratings in time order.")
_items = click.option("--items", type=options.INPUT_FILE, help="A catalog, with texts and tags.")


@click.command()
@click.argument("file", type=options.INPUT_FILE, required=False)
@click.option("--events", type=options.INPUT_FILE, help="Events, beside FILE or alone.")
@click.option("--test", type=options.INPUT_FILE, help="Test on this file, not a fifth of FILE.")
@_by_time
@_items
@_seed
@options.profile
@options.database_url
@options.as_json
@click.option("--report", type=options.OUTPUT_FILE, help="Also write an HTML report with plots.")
@click.option("--predictions", type=options.OUTPUT_FILE, help="Also write each prediction as CSV.")
@options.fields_of(RatingOptions)
@options.fields_of(KindOptions)
def evaluate(
    file: Path | None,
    events: Path | None,
    test: Path | None,
    by_time: bool,
    items: Path | None,
    seed: int,
    as_json: bool,
    report: Path | None,
    predictions: Path | None,
    **given: Any,
) -> None:
    """Say how well the service does on ratings, events or both; with no file, on the database."""
    kinds = KindOptions(**{name: given.pop(name) for name in KindOptions.model_fields})
    if (kinds.kind or kinds.map) and events is None:
        file, events = None, file
    settings, source = load_settings(), file or events
    config = load_config(settings.profile)
    if by_time and test:
        raise InvalidInputError("--by-time makes its own cuts in FILE; leave out --test")
    if source is None:
        _refuse_file_options({"test": test, "items": items, **given, **dict(kinds)})
    check_folder(report)
    check_folder(predictions)
    with progress_bar() as progress:
        files = RatingFiles(RatingOptions(**given), settings.max_unpacked_bytes, progress, kinds)
        data = files.data(file, events, test, items) if source else stored_data(settings)
        if predictions and not data.has_ratings:
            raise InvalidInputError("events have no ratings to predict; leave out --predictions")
        found = (run_replay if by_time else partial(run_split, seed=seed))(data, config, progress)
    _print_notes(files)
    parts = found.sections
    click.echo(found.report.model_dump_json(indent=2) if as_json else render.as_text(parts))
    if report:
        page = render.as_html(parts, f"Evaluation of {source.name if source else 'the database'}")
        write_whole(report, [page.encode(errors="replace")])
    if predictions:
        write_whole(predictions, write_rows([*found.columns], [found.predictions], "csv"))


def _refuse_file_options(given: dict[str, object]) -> None:
    if name := next((name for name, value in given.items() if value), None):
        raise InvalidInputError(
            f"--{name.replace('_', '-')} needs a FILE; without one, the database is evaluated"
        )


@click.command()
@click.argument("file", type=options.INPUT_FILE)
@_by_time
@_items
@_seed
@options.fields_of(RatingOptions)
def tune(file: Path, by_time: bool, items: Path | None, seed: int, **given: Any) -> None:
    """Choose constants on a validation split of FILE, and print the settings to use."""
    settings = load_settings()
    start = load_config(settings.profile)
    if not isinstance(start, DefaultConfig):
        raise InvalidInputError("only the default profile can be tuned; unset SFR_PROFILE")
    with progress_bar() as progress:
        files = RatingFiles(RatingOptions(**given), settings.max_unpacked_bytes, progress)
        catalog, log = files.catalog(items), files.log(file)
        if by_time:
            tuned = tuning.tune_by_time(log, catalog, start, progress)
        else:
            tuned = tuning.tune(log, catalog, start, seed, progress)
    _print_notes(files)
    click.echo(
        f"# RMSE on {tuned.validation_ratings:,} validation ratings: {tuned.rmse_before:.4f} "
        f"before, {tuned.rmse_after:.4f} after" + ("" if tuned.changes else "; change nothing")
    )
    if tuned.ndcg:
        click.echo(f"# nDCG@10: {tuned.ndcg[0]:.4f} before, {tuned.ndcg[1]:.4f} after")
    for name, value in tuned.changes.items():
        click.echo(f"{PREFIX}{name.upper()}={value:g}")


def _print_notes(files: RatingFiles) -> None:
    for note in files.notes:
        click.echo(f"Note: {note}", err=True)


COMMANDS = (evaluate, tune)
