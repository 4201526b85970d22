"""The explicit ratings."""

from dataclasses import dataclass

from app.core.interactions.table import Table


@dataclass(frozen=True)
class Stars(Table):
    """At most one rating for each user and item, in `values`. The rating model sees only these."""
