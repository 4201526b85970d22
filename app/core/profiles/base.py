"""What a profile does: fit a rating model in a rebuild, and apply it to one user in a request."""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

from app.core.config import Config
from app.core.graph.atoms import Atoms
from app.core.graph.baseline import Baseline
from app.core.graph.edges import Graph
from app.core.graph.prior import Prior
from app.core.graph.taste_basis import TasteBasis
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held
from app.core.paper.green import DenseGreen
from app.core.ranking.candidates import Shortlist
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations, Recovery

ItsConfig = TypeVar("ItsConfig", bound=Config)
ItsPrior = TypeVar("ItsPrior", bound=Prior | DenseGreen)
ItsRecovery = TypeVar("ItsRecovery", bound=Recovery)


class RatingModel(NamedTuple):
    """What a profile fits."""

    baseline: Baseline
    graph: Held[Graph]
    prior: Held[Prior | DenseGreen]
    atoms: Held[Atoms] | None = None
    taste_basis: Held[TasteBasis] | None = None


@dataclass(frozen=True)
class Profile(ABC, Generic[ItsConfig, ItsPrior, ItsRecovery]):
    """A fitted rating model, with the methods that fit its kind of prior."""

    config: ItsConfig
    baseline: Baseline
    graph: Graph
    prior: ItsPrior
    atoms: Atoms | None
    counts: Indices

    links_cold_items: ClassVar[bool]
    """Whether an item with few ratings borrows from others with like content."""
    shrinks_edges: ClassVar[bool]
    """Whether a correlation among few co-raters counts little. If not, most edges are chance."""

    @staticmethod
    @abstractmethod
    def trust(log: Partitioned[Log]) -> Partitions[Floats]:
        """Return each user's weight in a rebuild, or refuse data that the profile cannot take."""

    @staticmethod
    @abstractmethod
    def fit(
        ratings: Partitioned[Stars], trust: Partitions[Floats], config: ItsConfig, beside: Executor
    ) -> RatingModel:
        """Fit the model. A stage that need not wait for the others may be led from `beside`."""

    @abstractmethod
    def recover(self, observations: Observations) -> ItsRecovery:
        """One user's rating function by SFR."""

    @abstractmethod
    def conduct_heat(self, observations: Observations) -> Estimate:
        """One user's rating function by HCP."""

    @abstractmethod
    def interests(self, recovery: ItsRecovery, visible: Mask, series: Indices) -> Interests:
        """The interest centers among the `visible` nodes. `series` numbers each node's series."""

    @abstractmethod
    def disliked_below(self, observations: Observations) -> float:
        """Only an item that is predicted under this rating can be a negative center."""

    @property
    def shortlist(self) -> Shortlist | None:
        """The source of candidates for predictions in a large catalog; None to value all items."""
        return None

    def prepare(self) -> None:
        """Work out now what would otherwise hold up the first requests on a large graph."""
