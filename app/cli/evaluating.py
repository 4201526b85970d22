"""`sfr evaluate` and `sfr tune`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from pydantic import BaseModel

from app.cli import options
from app.cli.output import check_folder, progress_bar, write_whole
from app.core.config import DefaultConfig
from app.environment import PREFIX
from app.errors import InvalidInputError
from app.evaluation import experiment, render, tuning
from app.evaluation.by_time import evaluate_by_time
from app.evaluation.events import evaluate_events, event_sections
from app.evaluation.repeats import evaluate_repeats
from app.evaluation.replay import replayable
from app.evaluation.replay_sections import replay_sections
from app.evaluation.sections import sections
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles, predictions_csv, replayed_csv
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
    """Measure accuracy on a file of ratings, on events, or on both. Needs no database."""
    kinds = KindOptions(**{name: given.pop(name) for name in KindOptions.model_fields})
    if (kinds.kind or kinds.map) and events is None:
        file, events = None, file
    if (source := file or events) is None:
        raise click.UsageError("give a FILE of ratings, --events FILE, or both")
    if predictions and file is None:
        raise InvalidInputError("events have no ratings to predict; leave out --predictions")
    settings = load_settings()
    config = load_config(settings.profile)
    if by_time and test:
        raise InvalidInputError("--by-time makes its own cuts in FILE; leave out --test")
    check_folder(report)
    check_folder(predictions)
    with progress_bar() as progress:
        files = RatingFiles(RatingOptions(**given), settings.max_unpacked_bytes, progress, kinds)
        result: BaseModel
        contents, repeats = files.contents(items), None
        if file is None:
            sessions = files.log(None, test) if test else None
            repeats = evaluate_repeats(log := files.log(None, events), sessions, config, progress)
            if log.times is None and len(log.stored) < len(log):
                files.notes.append(
                    "to judge repeats, name their order with --columns timestamp=NAME"
                )
        if by_time:
            ratings = replayable(files.log(file, events))
            replay, outcomes = evaluate_by_time(ratings, contents, config, progress)
            replay.repeats = repeats
            result, parts, rows = replay, replay_sections(replay), replayed_csv(ratings, outcomes)
        else:
            split = replace(files.split(file, test, seed, events), contents=contents)
            if file is None:
                picked = evaluate_events(split, config, progress)
                picked.repeats = repeats
                result, parts = picked, event_sections(picked)
            else:
                found, predicted = experiment.evaluate(split := split.rated(), config, progress)
                result, parts, rows = found, sections(found), predictions_csv(split, predicted)
    _print_notes(files)
    click.echo(result.model_dump_json(indent=2) if as_json else render.as_text(parts))
    if report:
        page = render.as_html(parts, f"Evaluation of {source.name}")
        write_whole(report, [page.encode(errors="replace")])
    if predictions:
        write_whole(predictions, rows)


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
        contents, ratings = files.contents(items), files.ratings(file)
        if by_time:
            tuned = tuning.tune_by_time(ratings, contents, start, progress)
        else:
            tuned = tuning.tune(ratings, contents, start, seed, progress)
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
