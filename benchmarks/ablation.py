"""What each signal and each special rule of the ranking is worth: nDCG@10 with it switched off.

The table decides what the code keeps, so it uses validation data: each replay ends where that of
`benchmarks.live` begins, and Gowalla holds out a fifth of its training part. Arguments narrow the
columns to those sets, and the rows to those with the other words in their names.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from app.core.build import build_model
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import no_progress
from app.core.model import Model
from app.core.ranking import feedback, scorers
from app.core.ranking.blend import Blend
from app.core.ranking.signals import SIGNALS, Content, Repeat, base, content, low_pass, transitions
from app.core.user import UserModel
from app.evaluation import metrics, recommenders, splitters
from app.evaluation.cases import Served
from app.evaluation.folds import Fold
from app.evaluation.loop import ask
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import FILES, data_file, load_catalog, load_events, table

SETS = ["ml-latest-small", "ml-1m", "movietweetings", "online-retail", "amazon-toys", "gowalla"]
_CASES = 4000


class Switch(NamedTuple):
    off: Callable[[], AbstractContextManager[Any]] = nullcontext
    rebuilds: bool = False
    blend: Callable[[Blend], Blend] = lambda blend: blend


def _constant(module: object, name: str, value: object, *, rebuilds: bool = False) -> Switch:
    return Switch(partial(patch.object, module, name, value), rebuilds)


def _configured(module: Any, *, rebuilds: bool = False, **fields: object) -> Switch:
    """Some fields of a component's config have other values."""
    return _constant(module, "CONFIG", module.CONFIG._replace(**fields), rebuilds=rebuilds)


def _without(kind: type) -> Switch:
    """The signal's scores are 0, and the blend is fitted anew around that."""
    zeros = partial(patch.object, kind, "score", lambda _, _profile, nodes: np.zeros(len(nodes)))
    return Switch(zeros, rebuilds=True)


SWITCHES = {
    **{f"`{kind.name}`": _without(kind) for kind in SIGNALS if kind not in (Content, Repeat)},
    "`content`": Switch(
        blend=lambda old: replace(
            old,
            weights=[
                weights * (not isinstance(signal, Content))
                for signal, weights in zip(old.signals, old.weights, strict=True)
            ],
        )
    ),
    "`rising`": Switch(blend=lambda old: replace(old, rise_exponent=0.0)),
    "fitting the blend": Switch(blend=lambda old: Blend.unfitted(old.signals)),
    "the chance of liking": _configured(scorers, fitted_liking_slope=0.0),
    "its lower slope under a fitted blend": _configured(scorers, fitted_liking_slope=1.5),
    "holding back": _configured(scorers, held_back_below=np.inf),
    "the veto of negative centers": _constant(UserModel, "could_be_disliked", lambda *_: False),
    "no weight for a dislike": _constant(
        feedback, "are_dislikes", lambda ratings, *_: ratings < -np.inf, rebuilds=True
    ),
    "cold items inherit scores": _configured(content, inherited_share=0.0),
    "the discount of popular items": _configured(base, popularity_exponent=0.0, rebuilds=True),
    "adapting to sparse data": _constant(Partitioned, "density", 1.0, rebuilds=True),
    "a higher rank in sparse data": _configured(low_pass, max_rank=64, rebuilds=True),
    "flattened transitions": _configured(transitions, flattening=1.0, rebuilds=True),
}


@cache
def _validation(name: str) -> Fold:
    if name == "gowalla":
        events = data_file("events/gowalla/train.csv.gz")
        files = RatingFiles(RatingOptions(), 2**32, no_progress, KindOptions(kind="use"))
        return files.split(None, None, 1, events).sample_cases(2 * _CASES)
    folder = f"events/{name}" if name == "online-retail" else f"timed/{name}"
    if name == "ml-1m":
        files = RatingFiles(RatingOptions(columns="user,item,rating,timestamp"), 2**32, no_progress)
        data = files.ratings(data_file(f"{folder}/ordered.csv.gz"))
    elif name == "online-retail":
        data = load_events(folder)
    else:
        data = FILES.ratings(data_file(f"{folder}/ratings.csv.gz"))
    catalog = load_catalog(f"{folder}/items.csv")
    earlier = next(splitters.replay(data, catalog)).train
    (fold,) = splitters.replay(earlier, catalog, [0.9])
    return fold.where(fold.relevant).sample_rows(_CASES)


def _measure(model: Model, fold: Fold) -> Floats:
    """The nDCG of each test row of a replay, or of each user of a random split."""
    results = ask(Served(model, fold), fold, {"lists": recommenders.recommendations})
    if fold.histories is None:
        return np.array([metrics.ndcg(one, "lists") for one in results])
    return metrics.row_gains(results, "lists")


@cache
def _usual_model(name: str) -> Model:
    return build_model(_validation(name).train)


@cache
def _gains(name: str, switch: Switch) -> Floats:
    fold, model = _validation(name), _usual_model(name)
    with switch.off():
        model = build_model(fold.train) if switch.rebuilds else model
        return _measure(replace(model, blend=switch.blend(model.blend)), fold)


def rows(names: list[str], words: list[str]) -> Iterator[list[str]]:
    """Each change is followed by its standard error, from the paired cases."""
    yield ["nothing: nDCG@10", *(f"{_gains(name, Switch()).mean():.4f}" for name in names)]
    for label, switch in SWITCHES.items():
        if not words or any(word in label for word in words):
            pairs = ((_gains(name, switch), _gains(name, Switch())) for name in names)
            changes = [100 * (off - on) / on.mean() for off, on in pairs]
            if names == SETS and not any(change.any() for change in changes):
                sys.exit(f"the switch for {label} changed no list; it no longer reaches the code")
            yield [label, *(f"{x.mean():+.1f}% ± {x.std() / len(x) ** 0.5:.1f}" for x in changes)]


if __name__ == "__main__":
    sets = [one for one in SETS if one in sys.argv] or SETS
    table(["switched off", *sets], rows(sets, [one for one in sys.argv[1:] if one not in SETS]))
