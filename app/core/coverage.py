"""Whether the data is dense enough for personal lists."""

import numpy as np

from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Mask
from app.core.kernels.runner import Held
from app.core.model import Model
from app.core.similarity import FEW_SHARED_USERS


def personal_share(model: Held[Model], feedback: Partitioned[Log]) -> float | None:
    """The share of the log's users who have an item that is known to go with another.

    Two items go together if a few users chose both. Everyone else's list rests on popularity, on
    content, or on what one or two people happened to do. None if there are no users.
    """
    if not feedback.user_count:
        return None
    is_linked = feedback.runner.submit(_linked_nodes, model)
    return sum(feedback.gather(_covered_users, is_linked)) / feedback.user_count


def _linked_nodes(model: Model) -> Mask:
    similarity, is_linked = model.similarity, np.zeros(len(model.counts), np.bool_)
    for nodes, users in similarity.all_shared_users():
        is_linked[nodes[users >= FEW_SHARED_USERS]] = True
    return is_linked


def _covered_users(feedback: Log, is_linked: Mask) -> int:
    return int(np.count_nonzero(np.bincount(feedback.users[is_linked[feedback.items]])))
