"""The English for reasons. It is made from their codes, items, tags and numbers, and nothing else.

Codes are part of the API: one that is released keeps its meaning and its numbers.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from string import Formatter

from app.clock import PLAUSIBLE_EPOCH
from app.service.answers.responses import Cited, Named, Reason, Role

PHRASES = {
    # Verdicts on a predicted rating.
    "above_usual": "Above your usual",
    "below_usual": "Below your usual",
    "about_usual": "About your usual",
    "above_average": "Above average",
    "below_average": "Below average",
    "about_average": "About average",
    # What lifts or lowers it.
    "rated_similar": "you rated {ratings}",
    "rated_related": "it appeals to the same people as {items}, which you rated {rating}",
    "own_rating": "you rated it {rating} yourself",
    "near_liked_center": "it is close to your interest in {items}",
    "near_disliked_center": "it is close to what you dislike in {items}",
    "tag_rated_high": "you tend to rate {tags} higher ({average} on average)",
    "tag_rated_low": "you tend to rate {tags} lower ({average} on average)",
    "crowd_high": "people rate it highly ({average} on average)",
    "crowd_low": "people rate it lower than most ({average} on average)",
    "crowd_above_yours": "its average rating, {average}, is above that of most that you rated",
    "crowd_below_yours": "its average rating, {average}, is below that of most that you rated",
    "crowd_average": "people give it {average} on average, against your {usual}",
    "your_average": "your ratings so far average {average}",
    "no_lean": "people give it {average} on average, and your ratings point neither way",
    "little_known": "too little is known of it to tell",
    "taste_toward": "your ratings as a whole lean toward it",
    "taste_away": "your ratings as a whole lean away from it",
    # How much is known of an item.
    "baseline": "A baseline from what is known of the item.",
    "unrelated": "A baseline: nothing that you rated bears on this item in particular.",
    "few_ratings": "Only {people} rated it.",
    "no_ratings": "Nobody has rated it yet.",
    "judged_by_content": "It is judged in part by {items}, with which it shares {tags}.",
    "judged_by_tag": "It is judged in part by others with the tag {tags}.",
    # Recommendations and trends.
    "chosen_together": "Often chosen by people who chose {items}.",
    "chosen_after": "Often chosen soon after {items}.",
    "chosen_nearby": "Often chosen with items that go with {items}.",
    "bought_before": "You bought this{occasions}.",
    "had_before": "You {verb} this{occasions}.",
    "rated_before": "You rated this {rating}.",
    "shares_content": "It shares {tags} with {items}.",
    "popular_lately": "Often chosen lately, and by {people} in all.",
    "popular": "Chosen by {people}.",
    "new": "It is new here.",
    "unranked": "It is in the catalog.",
    "chosen_with_given": "Often chosen with the item in view.",
    "featured": "It is featured here.",
    "asked_for_more": "You asked for more like {wish}.",
    "asked_for_less": "It comes lower, because you asked for less like {wish}.",
    "rising": "Chosen about {times} times as often lately as usual.",
    # Similar items.
    "shared_audience": "Of the {people} who chose it, {both} also chose {items}.",
    "reaches_audience": "Of the {people} who chose {items}, {both} also chose this.",
    "rated_alike": "Rated much like {items} by the {people} who rated both.",
    "few_in_common": "Little is known, but {people} chose both it and {items}.",
    "similar_text": "It is worded much like {items}.",
    "similar_to_given": "It is like the item in view.",
    # Similar users.
    "both_like": "You both like {shared}.",
    "alike_in_taste": "You both choose the same kind of thing.",
    # Interest centers. The first item is the center, and the others are its evidence.
    "enjoys": "You enjoy {center}: you {evidence}.",
    "drawn_to": "You are drawn to {center}: you {evidence}.",
    "cares_less": "You care less for {center}: you {evidence}{under}.",
    "may_enjoy": "You {evidence}. From that, a guess: you would enjoy {center}.",
    "may_care_less": "You {evidence}{under}. From that, a guess: you would care less for {center}.",
}
HEADINGS = {
    "rated": "Because you enjoyed {}",
    "chosen": "Because you chose {}",
    "viewed": "Because you viewed {}",
    "asked_for": "More like {}, as you asked",
    "guessed": "You may enjoy {} and others like it",
}
"""For the rows of `interests`, by how the user came to the row's center."""
# Shorter, for when the reason before has named the same items.
_AGAIN = {
    "shared_audience": "Of the {people} who chose it, {both} chose both.",
    "reaches_audience": "Of the {people} who chose that, {both} chose both.",
    "rated_alike": "People who rated both tend to rate them alike.",
    "shares_content": "They share {tags}.",
}
_PIECES = {
    phrase: [(text, blank) for text, blank, _, _ in Formatter().parse(phrase)]
    for phrase in [*PHRASES.values(), *_AGAIN.values()]
}
_VERBS = {"view": "viewed", "like": "liked", "use": "chose", "dismiss": "dismissed"}


def in_english(reasons: Sequence[Reason]) -> str:
    """A verdict with the clauses for and against it, if there is one; and then the statements."""
    by_role: dict[Role, list[str]] = {"verdict": [], "because": [], "although": [], "statement": []}
    named = None
    for one in reasons:
        phrase = (
            _AGAIN[one.code] if one.code in _AGAIN and one.items == named else PHRASES[one.code]
        )
        words, named = "", one.items
        for text, blank in _PIECES[phrase]:
            words += text + _fill(blank, one) if blank else text
        by_role[one.role].append(words)
    verdict, because, although, statements = by_role.values()
    if not verdict:
        return " ".join(statements)
    if although and reasons[0].code.startswith("about"):
        text = f"{verdict[0]}: {_clauses(because)}, but {although[0]}."
    elif although:
        text = f"{verdict[0]}, because {_clauses(because)}, although {although[0]}."
    else:
        text = f"{verdict[0]}, because {_clauses(because)}."
    return " ".join([text, *statements])


def heading_in_english(code: str, center: Named) -> str:
    return HEADINGS[code].format(_name(center))


def _fill(blank: str, reason: Reason) -> str:
    items, numbers = reason.items, reason.numbers
    match blank:
        case "ratings":
            return _listed([f"{_name(one)} {_stars(one.rating, numbers)}" for one in items])
        case "items":
            return _listed([_name(one) for one in items])
        case "rating":
            return _stars(items[0].rating, numbers)
        case "average" | "usual":
            digits = 2 if numbers["scale_high"] - numbers["scale_low"] < 2 else 1
            return _stars(round(numbers[blank], digits), numbers)
        case "tags":
            return _listed([*reason.tags, *(f"“{word}”" for word in reason.words)])
        case "people":
            return f"{numbers[blank]:,.0f} {'person' if numbers[blank] == 1 else 'people'}"
        case "times":
            return f"{numbers[blank]:.1f}"
        case "verb":
            return _VERBS[str(items[0].kind)]
        case "occasions":
            return _occasions(int(numbers[blank]), numbers.get("last"))
        case "center":
            kind = f" ({', '.join(reason.tags)})" * bool(reason.tags)
            return f"{_name(items[0])} and others like it{kind}"
        case "shared":
            more = int(numbers["count"]) - len(items)
            return _listed([*map(_name, items), *[f"{more:,} more"] * bool(more)])
        case "wish":
            return _name(items[0]) if items else "this"
        case "under":
            return _under(reason)
        case "evidence":
            return _evidence(items[0], items[1:], numbers)
        case _:
            return f"{numbers[blank]:,.0f}"


def _under(reason: Reason) -> str:
    """The rating that a negative center's evidence is under, if the reason has one."""
    which = "which is" if len(reason.items) == 2 else "both" if len(reason.items) == 3 else "all"
    if "usual" in reason.numbers:
        return f", {which} under your usual {_fill('usual', reason)}"
    if "average" in reason.numbers:
        return f", {which} under the average rating of {_fill('average', reason)}"
    return ""


def _occasions(count: int, last: float | None) -> str:
    """Word how often and when, as in " twice, last in May 2024". An order number has no month."""
    often = "" if count == 1 else " twice" if count == 2 else f" {count:,} times"
    if last is None or last < PLAUSIBLE_EPOCH:
        return often or " before"
    month = datetime.fromtimestamp(last, UTC)
    return f"{often}{', last' * (count > 1)} in {month:%B %Y}"


def _evidence(center: Cited, evidence: Sequence[Cited], numbers: dict[str, float]) -> str:
    by_verb = defaultdict(list)
    for one in evidence:
        name = "it" if one.item_id == center.item_id else _name(one)
        if one.kind in _VERBS:
            by_verb[_VERBS[one.kind]].append(name)
        else:
            by_verb["rated"].append(f"{name} {_stars(one.rating, numbers)}")
    clauses = [f"{verb} {_listed(names)}" for verb, names in by_verb.items()]
    return _clauses(clauses) or "rated other items in a way that points to it"


def _clauses(clauses: Sequence[str]) -> str:
    """Join clauses with "and", and with commas too if one has an "and" or a comma of its own."""
    plain = " and ".join(clauses)
    if len(clauses) > 1 and (plain.count(" and ") > 1 or ", " in plain):
        return f"{', '.join(clauses[:-1])}, and {clauses[-1]}"
    return plain


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def _stars(rating: float | None, numbers: dict[str, float]) -> str:
    low, high = numbers["scale_low"], numbers["scale_high"]
    if low < 0:
        return f"{rating:.12g} on the scale {low:.12g} to {high:.12g}"
    return f"{rating:.12g} of {high:.12g}"


def _name(item: Named) -> str:
    return item.title or f"item {item.item_id}"
