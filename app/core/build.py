"""A rebuild, from a log to a model."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from app.core.closeness import embed_items
from app.core.config import Config, DefaultConfig
from app.core.graph.arrivals import find_arrivals
from app.core.graph.trust import of_trusted
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.strength import typical_values
from app.core.kernels.arrays import Floats
from app.core.kernels.memory import release_freed_memory
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held, Runner
from app.core.model import Model
from app.core.profiles import PROFILES
from app.core.ranking.blend import Blend
from app.core.ranking.fitting import fit_blend
from app.core.ranking.scorers import average_liking
from app.core.ranking.signals import SIGNALS
from app.core.series_learning import learn_series

# Up to this many rows, several large stages run at a time, so that no core waits while one of them
# takes a step that cannot be split. With more rows that would add up their memory, so a large stage
# then runs only beside a small one, such as the baseline.
_SIDE_BY_SIDE_ROWS = 20_000_000
_STAGES_AT_A_TIME = 4


class Trusted(NamedTuple):
    log: Partitioned[Log]
    """Without the accounts that a rebuild leaves out."""
    trust: Partitions[Floats]
    """Each user's weight."""


class Built(NamedTuple):
    model: Held[Model]
    feedback: Partitioned[Log]
    """What the signals have learnt from: no distrusted account, and no dismissal."""


def build_model(
    log: Log,
    config: Config | None = None,
    *,
    runner: Runner | None = None,
    titles: Mapping[str, str] | None = None,
) -> Model:
    """Build from a log that is in memory, on this machine's threads."""
    with (runner or Runner()).on_threads() as threads:
        config = config or DefaultConfig()
        trusted = trusted_part(Partitioned.of(log, threads), config)
        return threads.get(build_from_partitions(trusted, config, titles).model)


def trusted_part(log: Partitioned[Log], config: Config) -> Trusted:
    trust = PROFILES[config.profile].trust(log)
    return Trusted(log.derived(of_trusted, trust), trust)


def build_from_partitions(
    trusted: Trusted, config: Config, titles: Mapping[str, str] | None = None
) -> Built:
    """Fit the rating model, the signals and their blend; and with `titles`, the series."""
    log, trust = trusted
    runner, profile = log.runner, PROFILES[config.profile]
    # The tasks fill the cores, and BLAS threads would only fight them.
    with threadpool_limits(1), _leaders(runner, len(log) <= _SIDE_BY_SIDE_ROWS) as beside:
        feedback, ratings = log.as_feedback(), log.stars
        pairs = feedback.pairs

        # The signals in blocks need the most memory, and so come before anything else is kept.
        in_order = sorted(SIGNALS, key=lambda kind: not kind.fits_in_blocks)
        signals = {kind: beside.submit(kind.fit, feedback, config) for kind in in_order}
        series = beside.submit(learn_series, pairs, titles or {})
        embedding = beside.submit(embed_items, pairs)
        fitted = profile.fit(ratings, trust, config, beside)
        found = filter(None, (signals[kind].result() for kind in SIGNALS))
        blend = runner.combine(Blend.unfitted, found)
        model = runner.submit(
            Model,
            config,
            log.scale,
            log.item_ids,
            ratings.item_counts,
            fitted.baseline,
            fitted.graph,
            fitted.prior,
            blend,
            fitted.atoms,
            pairs.item_counts - ratings.item_counts if log.has_events else None,
            series.result(),
            find_arrivals(feedback),
            typical_values(pairs) if log.has_events else None,
            embedding.result(),
            fitted.taste_basis,
        )
        liking = runner.submit(average_liking, fitted.baseline)
        blend = fit_blend(blend, feedback, liking, runner.part_of(model, "observations"), config)
        model = runner.submit(_with_blend, model, blend)
        runner.wait(model)
    return Built(model, feedback)


def _with_blend(model: Model, blend: Blend) -> Model:
    return replace(model, blend=blend)


class _OneAtATime(ThreadPoolExecutor):
    """An executor that runs stages in turn, and has the workers free each one's memory."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(1)
        self._runner = runner

    def submit(self, function: Any, /, *arguments: Any, **options: Any) -> Future[Any]:
        return super().submit(self._run, partial(function, *arguments, **options))

    def _run(self, stage: Callable[[], Any]) -> Any:
        result = stage()
        self._runner.call_everywhere(release_freed_memory)
        return result


@contextmanager
def _leaders(runner: Runner, side_by_side: bool) -> Iterator[Executor]:
    """Return an executor for a build's large stages, each of which only submits tasks and waits."""
    pool = ThreadPoolExecutor(_STAGES_AT_A_TIME) if side_by_side else _OneAtATime(runner)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
