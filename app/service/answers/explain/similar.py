"""The reasons that two items are similar: who chose both, who rated them alike, what they share."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from app.core.graph.features import description_words, key_of, title_words, words_of
from app.core.similarity import FEW_SHARED_USERS
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.person import Acted, Rated
from app.service.answers.responses import Reason
from app.service.catalog.view import Catalog
from app.store.items import Item
from app.text import folded

# A word is telling if at most this share, or number, of the warm items has it. One word from the
# middle of a title has to be rarer: "Dead Island" is not like "Left 4 Dead" because of "dead".
_TELLING_SHARE, _FEW_USES = 0.02, 10
_VERY_FEW_USES = 3
# Finding a shared phrase takes quadratic time.
_PHRASE_WORDS = 30
_EMPTY_WORDS = frozenset(
    title_words(
        "about after all also and any are been before but can does each for from had has have her "
        "him his how into its just more most not off one only other our out over she some than "
        "that the their them then there they this two upon very was were what when where which "
        "while who why will with you your iii vii viii aka das del der des die las les los une "
        "a an as at by de el in is it la le of on or s to"
    )
)


def similarity_reasons(
    catalog: Catalog, index: int, other: int, parts: dict[str, float]
) -> list[Reason]:
    """Why the item at `index` is like the `other`: the two largest of its similarity's parts."""
    similarity, item, named = catalog.model.similarity, catalog.item(index), [catalog.item(other)]
    found, weak = list[Reason](), [reason("similar_text", named)]
    for name in sorted(parts, key=lambda name: -parts[name]):
        if parts[name] <= 0 or len(found) == NAMED:
            break
        if name == "together":
            own, theirs = similarity.audiences[[index, other]].tolist()
            code = "shared_audience" if own <= theirs else "reaches_audience"
            both = similarity.shared_users(other, index)
            if both >= FEW_SHARED_USERS:
                found.append(reason(code, named, people=min(own, theirs), both=both))
            else:
                weak = [reason("few_in_common", named, people=both)]
        elif name == "rated_alike":
            found.append(reason(name, named, people=similarity.co_raters(other, index)))
        else:
            found += shared_content("shares_content", catalog, item, named)
    return sorted(found, key=lambda one: not one.numbers) or weak  # Behaviour first.


def shared_content(
    code: str, catalog: Catalog, item: Item, others: Sequence[Item | Rated | Acted]
) -> list[Reason]:
    """A reason with the first of `others` that shares tags or words with the item, if any."""
    for one in others:
        other = one if isinstance(one, Item) else one.item
        tags = sorted({*item.tags} & {*other.tags}, key=lambda x: (catalog.items.tag_counts[x], x))
        words = _shared_in_titles(catalog, item, other, tags)
        if not words and len(tags) < NAMED and item.description and other.description:
            own, theirs = (description_words(x.description) for x in (item, other))
            words = _rarest(catalog, own, theirs, tags, _telling_uses(catalog))
        if tags or words:
            return [reason(code, [one], tags[:NAMED], words)]
    return []


def judged_by(catalog: Catalog, item: Item, neighbors: Sequence[Item]) -> list[Reason]:
    """Say which item, tags and words a cold item's prediction is borrowed from.

    If only one tag is shared, the reason names that tag and no item.
    """
    return [
        one if one.words or len(one.tags) > 1 else reason("judged_by_tag", tags=one.tags)
        for one in shared_content("judged_by_content", catalog, item, neighbors)
    ]


def _shared_in_titles(catalog: Catalog, item: Item, other: Item, tags: list[str]) -> list[str]:
    """The longest shared phrase; or without shared tags, a telling first word or a very rare one.

    A number counts only inside a phrase, as in "left 4 dead".
    """
    own, theirs = (words_of(folded(one.title or ""))[:_PHRASE_WORDS] for one in (item, other))
    shared = {x for x in own if not x.isdigit()} & {*theirs} - _EMPTY_WORDS - {*map(folded, tags)}
    if not shared:
        return []
    start, _, size = SequenceMatcher(None, own, theirs, autojunk=False).find_longest_match()
    kept = [k for k in range(start, start + size) if own[k] in shared]
    if len(kept) > 1 and own[kept[0]].isascii():
        phrase = own[kept[0] : kept[-1] + 1]
        as_written = re.search("['\u2019 -]".join(phrase), folded(item.title or ""))
        return [as_written[0] if as_written else " ".join(phrase)]
    if tags:
        return []
    first = _rarest(catalog, own[:1], [*shared & {theirs[0]}], tags, _telling_uses(catalog))
    return first or _rarest(catalog, own, [*shared], tags, _VERY_FEW_USES)


def _telling_uses(catalog: Catalog) -> float:
    return max(_TELLING_SHARE * catalog.linking.content.vocabulary.documents, _FEW_USES)


def _rarest(
    catalog: Catalog, own: list[str], theirs: list[str], tags: list[str], limit: float
) -> list[str]:
    """The rarest words that two texts share, of those in at most `limit` warm items."""
    shared = {*theirs} - _EMPTY_WORDS - {*map(folded, tags)}
    words = [x for x in dict.fromkeys(own) if x in shared and (len(x) > 2 or not x.isascii())]
    if not words:
        return words
    vocabulary = catalog.linking.content.vocabulary
    uses = vocabulary.uses[vocabulary.columns(np.array([*map(key_of, words)], np.uint32))]
    rarest = np.sort(np.argsort(uses, kind="stable")[:NAMED])
    return [words[k] for k in rarest.tolist() if uses[k] <= limit]
