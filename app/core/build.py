"""A rebuild, from ratings to a model."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from app.core.config import Config, DefaultConfig, PaperConfig
from app.core.graph.arrivals import Arrivals
from app.core.graph.atoms import build_atoms
from app.core.graph.baseline import fit_baseline
from app.core.graph.edges import build_graph
from app.core.graph.factors import build_factors
from app.core.graph.latent import with_latent_factors
from app.core.graph.prior import Prior, build_prior
from app.core.graph.trust import account_trust
from app.core.interactions.log import Log
from app.core.interactions.strength import typical_values
from app.core.interactions.table import UserItemMatrix
from app.core.kernels.runner import Runner
from app.core.model import Model
from app.core.paper.edges import build_pearson_graph
from app.core.paper.green import MAX_DENSE_ITEMS, DenseGreen, invert_laplacian
from app.core.ranking.blend import Blend
from app.core.ranking.fitting import fit_blend
from app.core.ranking.scorers import FITTED_LIKING_SLOPE, chance_of_liking
from app.core.ranking.signals import SIGNALS
from app.core.series import learn_series
from app.errors import TooLargeError


def build_model(
    log: Log,
    config: Config | None = None,
    *,
    runner: Runner | None = None,
    titles: Mapping[str, str] | None = None,
) -> Model:
    """Fit the rating model, the centers' atoms and the signals; and with `titles`, the series."""
    config, runner = config or DefaultConfig(), runner or Runner()
    if isinstance(config, PaperConfig) and len(log.item_ids) > MAX_DENSE_ITEMS:
        raise TooLargeError(
            f"the paper profile is dense and takes at most {MAX_DENSE_ITEMS:,} items, not "
            f"{len(log.item_ids):,}; use the default profile"
        )
    # The paper's method takes every rating as it is.
    trust = account_trust(log.stars) if isinstance(config, DefaultConfig) else None
    if trust is not None:
        log = log.masked(trust[log.users] > 0)
    stars, has_events, log = log.stars, log.has_events, log.without_dismissed()
    interactions = log.pairs
    prior: Prior | DenseGreen
    atoms = None
    if isinstance(config, PaperConfig):
        baseline, _ = fit_baseline(stars)
        graph = build_pearson_graph(stars, config.threshold, runner)
        runner.progress("green", 0.0)
        prior = invert_laplacian(graph)
    # From here on the blocks fill the cores, and BLAS threads would only fight them. What comes
    # in no blocks runs beside them, so that no core waits.
    with threadpool_limits(1), ThreadPoolExecutor(3) as beside:
        series = beside.submit(learn_series, interactions.without_views(), titles or {})
        fits = [partial(kind.fit, log, config, runner) for kind in SIGNALS]
        pending = [
            fit if kind.fits_in_blocks else beside.submit(fit).result
            for kind, fit in zip(SIGNALS, fits, strict=True)
        ]
        if isinstance(config, DefaultConfig):
            baseline, residuals = fit_baseline(stars, trust)
            factors = beside.submit(build_factors, stars, baseline, residuals, config)
            matrix = UserItemMatrix.of(stars, residuals)
            del residuals
            graph = build_graph(matrix, config, runner)
            runner.progress("background", 0.0)
            extended = with_latent_factors(matrix, factors.result(), baseline.variance, runner)
            del matrix
            prior = build_prior(stars, baseline, *extended, graph, config, runner)
            atoms = beside.submit(build_atoms, graph, prior, stars.item_counts)
        model = Model(
            config,
            log.scale,
            log.item_ids,
            stars.item_counts,
            baseline,
            graph,
            prior,
            Blend.unfitted(signal for result in pending if (signal := result())),
            atoms.result() if atoms else None,
            interactions.item_counts - stars.item_counts if has_events else None,
            series.result(),
            Arrivals.of(log),
            typical_values(interactions),
        )
        liking = chance_of_liking(baseline.expected(slice(None)), baseline, FITTED_LIKING_SLOPE)
        blend = fit_blend(model.blend, log, liking, model.observations, config, runner)
        return replace(model, blend=blend)
