"""What each signal and each special rule of the ranking is worth: nDCG@10 with it switched off.

The table decides what the code keeps, so it uses validation data: each replay ends where that of
`benchmarks.live` begins. Arguments narrow the rows to those with these words in their names.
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
from app.core.kernels.arrays import Floats
from app.core.model import Model
from app.core.ranking import history, scorers
from app.core.ranking.blend import Blend
from app.core.ranking.signals import SIGNALS, content, ease, low_pass, transitions
from app.core.ratings import Ratings
from app.core.user import UserModel
from app.evaluation.ranking import gains
from app.evaluation.replay import Round, for_each_moment, rounds
from app.evaluation.served import Contents
from app.evaluation.users import Case
from benchmarks.harness import FILES, data_file, load_events, table

_CASES = 4000


class Switch(NamedTuple):
    off: Callable[[], AbstractContextManager[Any]] = nullcontext
    rebuilds: bool = False
    blend: Callable[[Blend], Blend] = lambda blend: blend


def _constant(module: object, name: str, value: object, *, rebuilds: bool = False) -> Switch:
    return Switch(partial(patch.object, module, name, value), rebuilds)


def _without(kind: type) -> Switch:
    """The signal's scores are 0, and the blend is fitted anew around that."""
    zeros = partial(patch.object, kind, "score", lambda _, _profile, nodes: np.zeros(len(nodes)))
    return Switch(zeros, rebuilds=True)


SWITCHES = {
    **{f"`{kind.name}`": _without(kind) for kind in SIGNALS if kind is not content.Content},
    "`content`": Switch(
        blend=lambda old: replace(
            old,
            weights=[
                weights * (not isinstance(signal, content.Content))
                for signal, weights in zip(old.signals, old.weights, strict=True)
            ],
        )
    ),
    "`rising`": Switch(blend=lambda old: replace(old, rise_exponent=0.0)),
    "fitting the blend": Switch(blend=lambda old: Blend.unfitted(old.signals)),
    "the chance of liking": _constant(scorers, "FITTED_LIKING_SLOPE", 0.0),
    "its lower slope under a fitted blend": _constant(scorers, "FITTED_LIKING_SLOPE", 1.5),
    "holding back": _constant(scorers, "_HELD_BACK_BELOW", np.inf),
    "the veto of negative centers": _constant(UserModel, "could_be_disliked", lambda *_: False),
    "no weight for a dislike": _constant(history, "DISLIKE_WEIGHT", 1.0, rebuilds=True),
    "cold items inherit scores": _constant(content, "_INHERITED", 0.0),
    "EASE's discount of popular items": _constant(ease, "_POPULARITY_EXPONENT", 0.0, rebuilds=True),
    "adapting to sparse data": _constant(Ratings, "fullness", 1.0, rebuilds=True),
    "a higher rank in sparse data": _constant(low_pass, "_MAX_RANK", 64, rebuilds=True),
    "backward transitions": _constant(transitions, "_BACKWARD_WEIGHT", 1e-9, rebuilds=True),
    "flattened transitions": _constant(transitions, "_FLATTENING", 1.0, rebuilds=True),
}


@cache
def _validation(name: str) -> tuple[Round, Contents, Model]:
    if name == "online-retail":
        folder = f"events/{name}"
        data = load_events(folder)
    else:
        folder = f"timed/{name}"
        data = FILES.ratings(data_file(f"{folder}/ratings.csv.gz"))
    earlier = data.subset(rounds(data)[0].past)
    (round_,) = rounds(earlier, [0.9])
    round_ = replace(round_, cases=round_.cases[earlier.likes[round_.cases]]).sample(_CASES)
    contents = FILES.contents(data_file(f"{folder}/items.csv"))
    return round_, contents, build_model(earlier.subset(round_.past))


@cache
def _gains(name: str, switch: Switch) -> Floats:
    round_, contents, model = _validation(name)
    with switch.off():
        if switch.rebuilds:
            model = build_model(round_.ratings.subset(round_.past))
        model = replace(model, blend=switch.blend(model.blend))

        def ask(case: Case) -> Floats:
            return gains(UserModel(model, case.seen).recommender(), case)

        return np.concatenate(for_each_moment(model, round_, contents, ask))


def rows(names: list[str], words: list[str]) -> Iterator[list[str]]:
    """Each change is followed by its standard error, from the paired cases."""
    yield ["nothing: nDCG@10", *(f"{_gains(name, Switch()).mean():.4f}" for name in names)]
    for label, switch in SWITCHES.items():
        if not words or any(word in label for word in words):
            pairs = ((_gains(name, switch), _gains(name, Switch())) for name in names)
            changes = [100 * (off - on) / on.mean() for off, on in pairs]
            yield [label, *(f"{x.mean():+.1f}% ± {x.std() / len(x) ** 0.5:.1f}" for x in changes)]


if __name__ == "__main__":
    sets = ["ml-latest-small", "online-retail", "amazon-toys"]
    table(["switched off", *sets], rows(sets, sys.argv[1:]))
