"""Interest centers: the sources that are strong enough to mean something."""

from dataclasses import dataclass

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest, largest_in_rows
from app.core.recovery.estimate import Recovery

# A center is at least this many standard deviations of the baseline's residuals, and this share
# of the user's strongest source of its sign.
MIN_STRENGTH = 0.03
MIN_SHARE_OF_STRONGEST = 0.12


@dataclass(frozen=True)
class Center:
    """A source, and the items that it moves most."""

    item: int
    source: float
    local_extremum: bool
    influenced: Indices
    effects: Floats


def significant_sources(recovery: Recovery) -> Floats:
    """The sources, with 0 in the place of those too weak to be a center.

    A source on an item that is nobody's neighbor is the center of nothing, however large.
    """
    sources = recovery.sources * recovery.seen.graph.followed
    floor = MIN_STRENGTH * recovery.seen.baseline.variance**0.5
    above = max(floor, MIN_SHARE_OF_STRONGEST * float(sources.max()))
    below = min(-floor, MIN_SHARE_OF_STRONGEST * float(sources.min()))
    return np.where((sources >= above) | (sources <= below), sources, 0.0)


def strongest_sources(recovery: Recovery, eligible: Mask, count: int) -> Indices:
    """The nodes of the strongest centers among the `eligible` ones."""
    strengths = np.abs(significant_sources(recovery))
    return largest(np.where(eligible & (strengths > 0), strengths, -np.inf), count)


def describe_centers(
    recovery: Recovery, nodes: Indices, visible: Mask, influences: int
) -> list[Center]:
    """For each source, the `visible` items that it pulls its way most."""
    seen, weights = recovery.seen, recovery.seen.graph.weights
    shown = np.where(
        seen.rated, seen.on_nodes(seen.ratings), recovery.predict(np.arange(len(visible)))
    )
    signs = np.sign(recovery.sources[nodes])
    pulls = np.multiply(recovery.effects(nodes), signs[:, None], order="C")
    pulls *= visible
    pulls[np.arange(len(nodes)), nodes] = 0
    centers = []
    for node, sign, pull, most in zip(
        nodes.tolist(), signs, pulls, largest_in_rows(pulls, influences, 0.0), strict=True
    ):
        around = sign * shown[weights.columns[weights.span(node)]]
        extremum = len(around) > 0 and bool(sign * shown[node] > around.max())
        source, influenced = recovery.sources.item(node), most[most >= 0]
        centers.append(Center(node, source, extremum, influenced, sign * pull[influenced]))
    return centers
