"""A rebuild, from a log to a model."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from threadpoolctl import threadpool_limits

from app.core.closeness import embed_items
from app.core.config import Config, DefaultConfig
from app.core.graph.arrivals import Arrivals
from app.core.graph.prior import Prior
from app.core.graph.taste_basis import TasteBasis
from app.core.interactions.log import Log
from app.core.interactions.strength import typical_values
from app.core.kernels.runner import Runner
from app.core.model import Model
from app.core.profiles import PROFILES
from app.core.ranking.blend import Blend
from app.core.ranking.fitting import fit_blend
from app.core.ranking.scorers import average_liking
from app.core.ranking.signals import SIGNALS
from app.core.series_learning import learn_series


def build_model(
    log: Log,
    config: Config | None = None,
    *,
    runner: Runner | None = None,
    titles: Mapping[str, str] | None = None,
) -> Model:
    """Fit the rating model, the signals and their blend; and with `titles`, the series."""
    config, runner = config or DefaultConfig(), runner or Runner()
    profile = PROFILES[config.profile]
    trust = profile.trust(log)
    trusted = log.masked(trust[log.users] > 0)
    feedback = trusted.without_dismissed()
    pairs, rating_counts = feedback.pairs, trusted.stars.item_counts

    # The blocks fill the cores, and BLAS threads would only fight them. Work that comes in no
    # blocks runs beside them, so that no core waits.
    with threadpool_limits(1), ThreadPoolExecutor(3) as beside:
        series = beside.submit(learn_series, pairs.without_views(), titles or {})
        started = {
            kind: beside.submit(kind.fit, feedback, config, runner)
            for kind in SIGNALS
            if not kind.fits_in_blocks
        }
        embedding = beside.submit(embed_items, pairs)
        baseline, graph, prior, atoms = profile.fit(trusted, trust, config, runner, beside)
        signals = [
            started[kind].result() if kind in started else kind.fit(feedback, config, runner)
            for kind in SIGNALS
        ]
        taste_basis = None
        if isinstance(prior, Prior) and rating_counts.any():
            taste_basis = TasteBasis.of(prior.factors, rating_counts)
        model = Model(
            config,
            log.scale,
            log.item_ids,
            rating_counts,
            baseline,
            graph,
            prior,
            Blend.unfitted(filter(None, signals)),
            atoms(),
            pairs.item_counts - rating_counts if trusted.has_events else None,
            series.result(),
            Arrivals.of(feedback),
            typical_values(pairs),
            embedding.result(),
            taste_basis,
        )
        liking = average_liking(baseline)
        blend = fit_blend(model.blend, feedback, liking, model.observations, config, runner)
        return replace(model, blend=blend)
