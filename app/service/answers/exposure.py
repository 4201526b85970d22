"""Which items are recommended to the most people, from a sample of the users."""

from collections import Counter

from pydantic import Field

from app.service.answers.lists import top_list
from app.service.answers.newsletter import matching_users, people
from app.service.answers.queries import ExposureQuery
from app.service.catalog.filters import Warnings
from app.service.catalog.items import current_catalog
from app.service.context import Context
from app.service.fields import Answer, Named
from app.store import tallies, users


class ExposedItem(Named):
    lists: int = Field(description="The sampled users whose list has it.", examples=[21])
    share: float = Field(description="The same as a share of the sample.", examples=[0.105])


class Exposure(Answer):
    warnings: Warnings
    users: int = Field(description="The size of the sample.", examples=[200])
    distinct_items: int = Field(description="The items that are in any of their lists.")
    items: list[ExposedItem] = Field(description="Most often recommended first.")


def exposure(context: Context, query: ExposureQuery) -> Exposure:
    user_ids = _sample(context, query)
    counts = Counter(
        (item.id, item.title)
        for person in people(context, user_ids)
        for item in map(person.catalog.item, top_list(person, query)[1].items.tolist())
    )
    return Exposure(
        ignored_parameters=query.ignored,
        warnings=query.warnings(current_catalog(context)),
        users=len(user_ids),
        distinct_items=len(counts),
        items=[
            ExposedItem(item_id=item_id, title=title, lists=count, share=count / len(user_ids))
            for (item_id, title), count in counts.most_common(query.entries)
        ],
    )


def _sample(context: Context, query: ExposureQuery) -> list[str]:
    """Some of the users who pass the query's limits, evenly spaced in the order of their ids."""
    if not query.limits_users:
        with context.database.connect() as connection:
            return users.spaced(connection, tallies.count_users(connection), query.users)
    found = [one for batch in matching_users(context, query) for one in batch]
    count = min(query.users, len(found))
    return [found[k * len(found) // count] for k in range(count)]
