"""Fitting the blend's weights by learning to rank, on a temporal validation split.

The signals are fitted again without the latest interactions. Each of those that is a like becomes a
training example: the liked item, and as hard negatives the items that some feature ranks highest.
How much time matters differs between sites, and may be not at all, so no constants would do.

There are two fits: of first interactions, and for lists that may repeat items, of all.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import distinct
from app.core.kernels.runner import Held
from app.core.kernels.selection import largest_in_rows
from app.core.ranking.blend import Blend, boosted, log_rise_of
from app.core.ranking.fallback import fit_fallback, with_fallback
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import AnySignal
from app.core.ranking.validation import Observe, Validation, of_latest_users
from app.core.recovery.estimate import Observations


class FittingConfig(NamedTuple):
    max_examples: int = 2000
    """The held-out likes that one fit learns from."""
    negatives_a_feature: int = 10
    """Each feature's top items are an example's hard negatives."""
    regularisation: float = 0.1
    """The pull of the weights' logarithms toward those of their priors."""
    top_heaviness: float = 0.5
    """The `q` in the loss `-Σ p^q / q`, where `p` is the softmax probability of the liked item.

    The log-likelihood (`q` near 0) would spend its effort on items that never get near the top.
    """
    top_heaviness_with_repeats: float = 0.2
    """Repeats are easy hits. At the usual `q` they would leave the other signals unfitted."""
    prior_rise_exponent: float = 0.3
    """The exponent of the rise that the fit starts from and shrinks toward."""


CONFIG = FittingConfig()


class Examples(NamedTuple):
    """Training examples side by side. Each has a column for its liked item, then its negatives."""

    features: Floats
    log_rise: Floats
    log_liking: Floats
    starts: Indices
    """The first column of each example."""
    is_personal: Mask
    """For each row of `features`, whether it is a personal signal's."""
    top_heaviness: float = CONFIG.top_heaviness


def fit_blend(
    blend: Held[Blend],
    log: Partitioned[Log],
    liking: Held[Floats],
    observe: Held[Observe],
    config: Config,
) -> Held[Blend]:
    """Fit an unfitted blend, if enough users have a past and a later like; else leave it.

    `liking` is each node's chance of being liked by an average user.
    """
    if not log.has_sequences:
        return blend
    runner = log.runner
    validation = runner.submit(Validation.of, of_latest_users(log), observe)
    if not runner.call(_has_examples, validation):
        return blend
    stages = replace(runner, progress=lambda _stage, share: runner.progress("timing", share))
    earlier = Partitioned.of(runner.submit(_earlier, validation), stages)
    refitted = (kind.fit(earlier, config) for kind in runner.call(_fitted_kinds, blend))
    signals = runner.combine(list, filter(None, refitted))
    return runner.submit(_fitted, blend, signals, validation, liking)


def _has_examples(validation: Validation) -> bool:
    is_repeat = validation.log.is_repeat
    return bool(len(validation.likes(~is_repeat)) or len(validation.likes(is_repeat)))


def _earlier(validation: Validation) -> Log:
    return validation.log.masked(~validation.latest)


def _fitted_kinds(blend: Blend) -> list[type[AnySignal]]:
    return [type(one) for one in blend.signals if one.prior_weights]


def _fitted(
    blend: Blend, signals: list[AnySignal], validation: Validation, liking: Floats
) -> Blend:
    """Return the blend with its weights fitted to the held-out rows.

    `signals` are the blend's signals, fitted again without those rows.
    """
    is_repeat = validation.log.is_repeat
    firsts, repeats = validation.likes(~is_repeat), validation.likes(is_repeat)

    def listed(weights: dict[str, Floats]) -> list[Floats]:
        return [weights.get(one.name, np.array(one.default_weights)) for one in blend.signals]

    if len(firsts):
        others = [one for one in signals if not one.scores_repeats]
        weights, exponent = _fit(others, validation, firsts, liking, repeats=False)
        fitted = Blend(others, [*weights.values()], exponent)
        blend = Blend(blend.signals, listed(weights), exponent)
        if fallback := fit_fallback(fitted, validation, firsts, liking):
            blend = with_fallback(blend, fallback)
    if len(repeats):
        weights, exponent = _fit(signals, validation, validation.likes(), liking, repeats=True)
        blend = replace(blend, repeat_weights=listed(weights), repeat_rise_exponent=exponent)
    return blend


def _fit(
    signals: list[AnySignal],
    validation: Validation,
    rows: Indices,
    liking: Floats,
    *,
    repeats: bool,
) -> tuple[dict[str, Floats], float]:
    """The weights by signal, and the exponent of the rise, that best foretell these rows."""
    log = validation.log
    cases = ((validation.before(at), log.items[at]) for at in _sample(log, rows))
    found = (_example(signals, *case, liking, repeats=repeats) for case in cases)
    columns = [one for one in found if one is not None]
    sizes = [len(one.prior_weights) for one in signals]
    is_personal = np.repeat([one.is_personal for one in signals], sizes)
    log_weights = np.log(np.concatenate([one.prior_weights for one in signals]))
    best = prior = np.append(log_weights, [CONFIG.prior_rise_exponent, 1.0])
    if columns:
        from scipy.optimize import minimize  # Here, since it adds a tenth to a server's start.

        table, starts = np.hstack(columns), np.cumsum([0, *(one.shape[1] for one in columns[:-1])])
        top_heaviness = CONFIG.top_heaviness_with_repeats if repeats else CONFIG.top_heaviness
        examples = Examples(table[:-2], table[-2], table[-1], starts, is_personal, top_heaviness)
        bounds, options = [(-12, 8)] * sum(sizes) + [(0, 3), (0.2, 5)], {"maxiter": 60}
        best = minimize(loss, prior, (prior, examples), jac=True, bounds=bounds, options=options).x  # type: ignore[call-overload]
    # Scaled so that the personal weights add up to 1, about as they do unfitted.
    weights = np.split(np.exp(best[:-2]) / np.exp(best[:-2])[is_personal].sum(), np.cumsum(sizes))
    return {one.name: its for one, its in zip(signals, weights, strict=False)}, float(best[-2])


def loss(parameters: Floats, prior: Floats, examples: Examples) -> tuple[float, Floats]:
    """The loss and its gradient, if an item is chosen in proportion to a power of its score.

    `parameters` are the logarithms of the weights, the exponent of the rise, and that power.
    """
    features, log_rise, log_liking, starts, is_personal, top_heaviness = examples
    weights, (exponent, sharpness) = np.exp(parameters[:-2]), parameters[-2:]
    groups = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(log_rise)))
    # Keeps the logarithm finite for an item that no signal scores.
    floor = 1e-3 * np.maximum.reduceat(np.exp(prior[:-2]) @ np.abs(features), starts)[groups]
    personal = boosted((weights * is_personal) @ features, log_rise, exponent)
    affinity = personal + (weights * ~is_personal) @ features + floor
    log_scores = np.log(affinity) + log_liking
    odds = np.exp(sharpness * (log_scores - np.maximum.reduceat(log_scores, starts)[groups]))
    errors = odds / np.add.reduceat(odds, starts)[groups]
    gains = errors[starts] ** top_heaviness
    errors[starts] -= 1
    errors *= gains[groups]
    slopes = sharpness * errors / affinity
    through_boost = slopes * np.exp(exponent * log_rise) * (personal > 0)
    by_weight = weights * np.where(is_personal, features @ through_boost, features @ slopes)
    gradient = np.append(by_weight, [slopes @ (personal * log_rise), errors @ log_scores])
    value = CONFIG.regularisation * np.sum((parameters - prior) ** 2) - gains.sum() / top_heaviness
    return value, gradient + 2 * CONFIG.regularisation * (parameters - prior)


def _example(
    signals: Sequence[AnySignal],
    observations: Observations,
    liked: int,
    liking: Floats,
    *,
    repeats: bool,
) -> Floats | None:
    """One example's columns; None if no feature ranks the liked item near the top."""
    feedback = Feedback(observations)
    profiles = [
        (signal, signal.profile(feedback, one_hot))
        for signal in signals
        for one_hot in np.eye(len(signal.prior_weights))
    ]
    nodes = np.arange(observations.oov + 1)
    if not observations.on_small_graph:
        nodes = distinct(np.concatenate([one.propose(its) for one, its in profiles]), len(nodes))
    features = np.array([signal.score(profile, nodes) for signal, profile in profiles])
    excluded = feedback.rejected if repeats else observations.consumed
    ranked = features * (liking[nodes] * ~np.isin(nodes, excluded))
    top = np.unique(largest_in_rows(ranked, CONFIG.negatives_a_feature, 0.0))
    top = top[top >= 0]
    if liked not in nodes[top]:
        return None
    top = top[np.argsort(nodes[top] != liked, kind="stable")]
    log_rise = log_rise_of(signals)
    rises = np.zeros(len(top)) if log_rise is None else log_rise[nodes[top]]
    return np.vstack([features[:, top], rises, np.log(liking[nodes[top]])])


def _sample(data: Log, rows: Indices) -> Indices:
    """Some of the rows, with fewer of a heavy user's, who must not decide for everyone."""
    users = data.users[rows]
    keys = np.random.default_rng(0).random(len(rows)) * np.sqrt(np.bincount(users)[users])
    return rows[np.argsort(keys)[: CONFIG.max_examples]]
