"""The reasons that two items are similar: who chose both, who rated them alike, what they share."""

from collections.abc import Sequence

from app.core.graph.content import words_of
from app.core.kernels.arrays import Floats
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.person import Acted, Rated
from app.service.answers.responses import Reason
from app.service.catalog.view import Catalog
from app.store.items import Item


def similarity_reasons(
    catalog: Catalog, index: int, other: int, parts: dict[str, Floats]
) -> list[Reason]:
    """Why the item at `index` is like the `other`: the two largest of its similarity's parts."""
    similarity, item, named = catalog.model.similarity, catalog.item(index), [catalog.item(other)]
    found = list[Reason]()
    for name in sorted(parts, key=lambda name: -parts[name].item(index)):
        if parts[name].item(index) <= 0 or len(found) == NAMED:
            break
        if name == "together":
            own, theirs = similarity.audiences[[index, other]].tolist()
            code = "shared_audience" if own <= theirs else "reaches_audience"
            both = similarity.shared_users(other, index)
            found.append(reason(code, named, people=min(own, theirs), both=both))
        elif name == "rated_alike":
            found.append(reason(name, named, people=similarity.co_raters(other, index)))
        else:
            found += shared_content("shares_content", catalog, item, named)
    return found or [
        reason("popular", people=catalog.model.audiences.take(index, mode="clip").item())
    ]


def shared_content(
    code: str, catalog: Catalog, item: Item, others: Sequence[Item | Rated | Acted]
) -> list[Reason]:
    """A reason with the first of `others` that shares tags or words with the item, if any."""
    for one in others:
        other = one if isinstance(one, Item) else one.item
        tags = sorted({*item.tags} & {*other.tags}, key=lambda x: (catalog.items.tag_counts[x], x))
        theirs = {*words_of((other.title or "").lower())} - {*map(str.lower, tags)}
        words = [
            x
            for x in words_of((item.title or "").lower())
            if x in theirs and x.isalpha() and len(x) > 3
        ]
        if tags or words:
            return [reason(code, [one], tags[:NAMED], words[:NAMED])]
    return []
