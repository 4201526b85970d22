"""What a list tells its caller beside its entries: that it rests on little, or names nothing."""

from collections.abc import Iterable
from itertools import islice

from app.service.catalog.filters import MAX_WARNINGS, FilterWarning
from app.service.catalog.view import Catalog
from app.service.missing import no_such_item

NO_RATINGS = FilterWarning(
    code="no_ratings",
    name="rating",
    likely=None,
    message="there are only events, so a predicted rating means nothing",
)
NO_GRAPH = FilterWarning(
    code="no_graph",
    name="graph_version",
    likely=None,
    message="there is no graph of ratings or events yet, so this answer does not reflect them; "
    "a rebuild makes one",
)
NO_USER_VECTORS = FilterWarning(
    code="no_graph",
    name="graph_version",
    likely=None,
    message="the graph has no users' vectors, so nobody can be found; the next rebuild makes "
    "them for everyone with more than one view",
)
NOTHING_KNOWN = FilterWarning(
    code="nothing_known",
    name="item_id",
    likely=None,
    message="the graph has nobody who chose this item, and its title, tags and description are "
    "like those of no item that people chose",
)
DEGRADED = FilterWarning(
    code="degraded",
    name="degrade",
    likely=None,
    message="the database is not available, so this page knows nothing that is stored of the "
    "user, not even their restrictions",
)


def of_the_graph(catalog: Catalog) -> list[FilterWarning]:
    return [NO_GRAPH] if catalog.model.is_empty else []


def of_unknown_items(catalog: Catalog, item_ids: Iterable[str]) -> list[FilterWarning]:
    unknown = (one for one in dict.fromkeys(item_ids) if not catalog.has(one))
    return [
        FilterWarning(code="unknown_item", name=one, likely=None, message=str(no_such_item(one)))
        for one in islice(unknown, MAX_WARNINGS)
    ]
