"""The sentences that go with a prediction, a recommendation or a center."""

from collections import defaultdict
from collections.abc import Sequence

from app.core.kernels.arrays import Floats
from app.core.scale import Scale
from app.service.answers.explain.reasons import (
    CROWD_RATINGS,
    NAMED,
    BroadTaste,
    Crowd,
    Neighbors,
    Reason,
    Reasons,
    Side,
)
from app.service.answers.person import Acted, Rated
from app.service.answers.responses import ContentLink
from app.store.items import Item

_EVIDENCE_NAMED = 3
_NOTABLE_RISE = 1.1
_VERBS = {"view": "viewed", "like": "liked", "use": "chose", "dismiss": "dismissed"}
_SIMILARITIES = {
    "together": "chosen by the same people",
    "rated_alike": "rated alike",
    "content": "similar in its title or tags",
}
_VERDICTS = {1: "Above", -1: "Below", None: "About"}


def explain_rating(reasons: Reasons | None, scale: Scale, has_ratings: bool) -> str:
    """A verdict on a predicted rating, what is behind it, and what pulls the other way."""
    if reasons is None and has_ratings:
        return "A baseline: nothing that you rated bears on this item in particular."
    if reasons is None:
        return "A baseline from what is known of the item."
    first: Side = reasons.verdict or 1
    second: Side = -1 if first == 1 else 1
    ahead, against = (
        _clauses([_clause(reason, side, scale) for reason in reasons.sides[side]])
        for side in (first, second)
    )
    text = f"{_VERDICTS[reasons.verdict]} {'your usual' if reasons.has_usual else 'average'}"
    if reasons.verdict:
        text += f", because {ahead}" * bool(ahead) + f", although {against}" * bool(against)
    elif reasons.sides[1] == reasons.sides[-1] == ["another rating"]:
        text += ": your ratings pull it both ways"
    elif ahead and against:
        text += f": {ahead}, but {against}"
    elif ahead or against:
        text += f", although {ahead or against}"
    return f"{text}."


def explain_support(support: int, link: ContentLink | None, is_personal: bool) -> str:
    """A sentence to add about an item with few ratings, or else nothing."""
    few = f" Only {_people(support)} rated it" if support else " Nobody has rated it yet"
    if link is None:
        return f"{few}." * (is_personal and support < CROWD_RATINGS)
    names = [_name(one.item_id, one.title) for one in link.items[:NAMED]] or ["others"]
    how = "linked" if link.weight >= 0.5 else "partly linked"
    return f"{few}, so it is {how} by content, its title and tags, to {_listed(names)}."


def explain_signal(
    signal: str,
    item: Item,
    through: Sequence[Rated | Acted],
    is_rising: bool,
    audience: int,
    by_events: bool,
) -> str:
    """Why an item is recommended, from its largest signal and the interactions behind that."""
    if signal == "content" and (alike := [x for x in through if item.shares_a_tag_with(x.item)]):
        through = alike
    names = _listed([_name(one.item.id, one.item.title) for one in through])
    verbs = {"rated" if isinstance(one, Rated) else _VERBS[one.kind] for one in through}
    yours = verbs.pop() if len(verbs) == 1 else "chose"
    do, did, done = ("choose", "chose", "chosen") if by_events else ("rate", "rated", "rated")
    match signal:
        case "together":
            text = f"Often chosen by people who {did} {names}."
        case "follows":
            text = f"Often chosen soon after {names}."
        case "content" if through and not alike:
            text = f"Its title shares a word or a year with {names}, which you {yours}."
        case "content":
            liked = f"{names}, which you {yours}" if names else "titles that would suit you"
            text = f"Linked by content, its title and tags, to {liked}."
        case "lately":
            return f"Often {done} lately."
        case "popular":
            return f"{done.title()} by {_people(audience)}." if audience else "New."
        case _:
            text = f"Often chosen by people who {do} the kind of titles that you do."
    return text + " It is on the rise." * is_rising


def explain_similarity(table: dict[str, Floats], row: int, other: Item | None = None) -> str:
    """The parts of one item's similarity that count for much, largest first."""
    parts = {words: table[name].item(row) for name, words in _SIMILARITIES.items()}
    large = [words for words, part in parts.items() if 2 * part >= max(parts.values())]
    text = _clauses(sorted(large, key=lambda words: -parts[words]))
    return f"Like {_name(other.id, other.title)}: {text}." if other else f"{text.capitalize()}."


def explain_trend(rise: float, audience: int) -> str:
    if rise >= _NOTABLE_RISE:
        return f"Chosen about {rise:.1f} times as often lately as usual."
    return f"Chosen by {_people(audience)}."


def explain_center(
    center: Item, liked: bool, tags: Sequence[str], evidence: Sequence[Rated | Acted], scale: Scale
) -> str:
    kind = f"{_listed(tags[:NAMED])} titles" if tags else "titles"
    enjoy = "enjoy" if all(isinstance(one, Rated) for one in evidence) else "are drawn to"
    text = f"You {enjoy if liked else 'care less for'} {kind} like {_name(center.id, center.title)}"
    if not evidence:
        return f"{text}, judging by your ratings as a whole."
    # Its own first, and then those that share most of the tags.
    kind_of = {*(tags[:NAMED] or center.tags)}
    alike = sorted(
        evidence,
        key=lambda one: (one.item.id != center.id, -len(kind_of & {*one.item.tags})),
    )
    by_verb = defaultdict(list)
    for one in alike[:_EVIDENCE_NAMED]:
        name = "it" if one.item.id == center.id else _name(one.item.id, one.item.title)
        if isinstance(one, Rated):
            by_verb["rated"].append(f"{name} {_stars(one.rating, scale)}")
        else:
            by_verb[_VERBS[one.kind]].append(name)
    return f"{text}: you {_clauses([f'{verb} {_listed(by_verb[verb])}' for verb in by_verb])}."


def _clause(reason: Reason, side: Side, scale: Scale) -> str:
    up = side > 0
    match reason:
        case Crowd(average, among_own=False):
            return f"people rate it {'highly' if up else 'low'} ({_average(average, scale)})"
        case Crowd(average):
            return (
                f"its average rating, {_stars(average, scale, rounded=True)}, is "
                f"{'above' if up else 'below'} that of most titles that you rated"
            )
        case Neighbors(ratings, surprising):
            surprise = f" ({'more' if up else 'less'} than expected)" * surprising
            return f"you rated {_listed([_rated(one, scale) for one in ratings])}{surprise}"
        case BroadTaste(center=Item() as center):
            kind = "your interest in" if up else "your dislike of"
            return f"it falls within {kind} titles like {_name(center.id, center.title)}"
        case BroadTaste(tags=[_, *_] as tags):
            return f"you tend to rate {_listed(tags)} titles {'highly' if up else 'lower'}"
        case BroadTaste():
            return f"your broader taste leans {'toward' if up else 'away from'} it"
        case "own rating":
            return f"your own rating of it pulls it {'up' if up else 'down'}"
        case "another rating":
            return f"another of your ratings pulls it {'up' if up else 'down'}"


def _clauses(clauses: Sequence[str]) -> str:
    """With a comma before the last if one holds an `and` of its own."""
    if len(clauses) > 1 and (len(clauses) > 2 or any(" and " in one for one in clauses)):
        return f"{', '.join(clauses[:-1])}, and {clauses[-1]}"
    return " and ".join(clauses)


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _rated(one: Rated, scale: Scale) -> str:
    return f"{_name(one.item.id, one.item.title)} {_stars(one.rating, scale)}"


def _average(average: float, scale: Scale) -> str:
    return f"{_stars(average, scale, rounded=True)} on average"


def _stars(rating: float, scale: Scale, *, rounded: bool = False) -> str:
    number = f"{round(rating, 2 if scale.span < 2 else 1) if rounded else rating:.12g}"
    if scale.low < 0:
        return f"{number} on the scale {scale.low:.12g} to {scale.high:.12g}"
    return f"{number} of {scale.high:.12g}"


def _people(count: int) -> str:
    return f"{count:,} {'person' if count == 1 else 'people'}"


def _name(item_id: str, title: str | None) -> str:
    return title or f"item {item_id}"
