"""Whether the data is dense enough for personal lists."""

import numpy as np

from app.core.interactions.log import Log
from app.core.model import Model
from app.core.similarity import FEW_SHARED_USERS


def personal_share(model: Model, log: Log) -> float | None:
    """The share of the log's users who have an item that is known to go with another.

    Two items go together if a few users chose both. Everyone else's list rests on popularity, on
    content, or on what one or two people happened to do. None if there are no users.
    """
    if not log.user_ids:
        return None
    similarity, feedback = model.similarity, log.without_dismissed()
    is_linked = np.zeros(len(model.counts), np.bool_)
    is_linked[similarity.by_audience.rows[similarity.all_shared_users() >= FEW_SHARED_USERS]] = True
    covered = np.bincount(feedback.users[is_linked[feedback.items]])
    return int(np.count_nonzero(covered)) / len(log.user_ids)
