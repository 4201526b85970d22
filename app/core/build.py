"""A rebuild, from ratings to a model."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from app.core.config import Config, DefaultConfig, PaperConfig
from app.core.graph.background import build_background
from app.core.graph.baseline import fit_baseline
from app.core.graph.edges import build_graph
from app.core.graph.prior import Prior, build_prior
from app.core.graph.shapes import build_shapes
from app.core.graph.trust import account_trust
from app.core.kernels.runner import Runner
from app.core.model import Model
from app.core.paper.edges import build_pearson_graph
from app.core.paper.green import MAX_DENSE_ITEMS, DenseGreen, invert_laplacian
from app.core.ranking.low_pass import build_low_pass
from app.core.ranking.mixing import build_timing
from app.core.ranking.picks import build_picks
from app.core.ranking.scores import TIMED_LIKING_SLOPE, chance_of_liking
from app.core.ranking.time import build_trend
from app.core.ratings import RatingMatrix, Ratings
from app.errors import TooLargeError


def build_model(
    ratings: Ratings, config: Config | None = None, *, runner: Runner | None = None
) -> Model:
    """Fit the baseline, the graph, its Green's function, the centers' shapes and the pulls."""
    config, runner = config or DefaultConfig(), runner or Runner()
    if isinstance(config, PaperConfig) and len(ratings.item_ids) > MAX_DENSE_ITEMS:
        raise TooLargeError(
            f"the paper profile is dense and takes at most {MAX_DENSE_ITEMS:,} items, not "
            f"{len(ratings.item_ids):,}; use the default profile"
        )
    # The paper's method takes every rating as it is.
    trust = account_trust(ratings.stars) if isinstance(config, DefaultConfig) else None
    if trust is not None:
        ratings = ratings.masked(trust[ratings.users] > 0)
    stars, picked = ratings.stars, ratings.picks
    prior: Prior | DenseGreen
    shapes = None
    if isinstance(config, PaperConfig):
        baseline, _ = fit_baseline(stars)
        graph = build_pearson_graph(stars, config.threshold, runner)
        runner.progress("green", 0.0)
        prior = invert_laplacian(graph)
    # From here on the blocks fill the cores, and BLAS threads would only fight them. What comes
    # in no blocks runs beside them, so that no core waits.
    with threadpool_limits(1), ThreadPoolExecutor(2) as beside:
        low_pass = beside.submit(build_low_pass, picked)
        if isinstance(config, DefaultConfig):
            baseline, residuals = fit_baseline(stars, trust)
            background = beside.submit(build_background, stars, baseline, residuals, config)
            matrix = RatingMatrix.of(stars, residuals)
            del residuals
            graph = build_graph(matrix, config, runner)
            del matrix
            runner.progress("background", 0.0)
            prior = build_prior(stars, baseline, background.result(), graph, config, runner)
            shapes = beside.submit(build_shapes, graph, prior, stars.item_counts)
        picks = build_picks(picked, config, runner)
        model = Model(
            config,
            ratings.scale,
            ratings.item_ids,
            stars.item_counts,
            baseline,
            graph,
            prior,
            picks.weights,
            shapes.result() if shapes else None,
            low_pass.result(),
            companions=picks.companions,
            event_counts=None if picked is stars else picked.item_counts - stars.item_counts,
        )
        if picked.times is None or np.isnan(picked.times).all():
            return model
        trend = build_trend(picked)
        liking = chance_of_liking(baseline.expected(slice(None)), baseline, TIMED_LIKING_SLOPE)
        timing = build_timing(picked, trend, liking, model.observe_rows, config, runner)
        return replace(model, trend=trend, timing=timing)
