"""The conclusion of an evaluation, in sentences for someone who knows no metric."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import BaseModel, SerializerFunctionWrapHandler, model_serializer

from app.evaluation import protocol
from app.evaluation.comparison import Comparison, Finding, Lengths
from app.evaluation.render import Section

Basis = Literal["replay", "last_item", "random_split", "test_file"]

_ALTERNATIVES = {
    "popularity": "the most popular items",
    "most_rated_lately": "what was most popular lately",
    "own_first": "the user's own past items",
    "baseline": "each item's average, shifted by how generous the user is",
    "user_mean": "each user's average",
}
_RESULTS = {
    "better": "better than",
    "worse": "worse than",
    "no_clear_difference": "not clearly better or worse than",
}
_BASES = {
    "replay": "This rests on a replay in time order, in which each answer knew only the past.",
    "last_item": "This rests on foretelling each user's last item from their earlier ones.",
    "random_split": "This rests on a fifth of the data, held out at random. Such a split lets the "
    "model see the future, so expect a smaller lead in live use. A replay, which needs times and "
    "users who come back, is the stricter test.",
    "test_file": "This rests on the test file, and holds in live use only as far as that file is "
    "later than the training data.",
}


class Verdict(BaseModel):
    basis: Basis
    lists: Finding | None
    """The share of the relevant cases that were in the user's top ten."""
    ratings: Finding | None = None
    """The mean absolute error."""
    repeats: Comparison | None = None
    """As `lists`, where the items that a user had before count too."""
    random_split: Comparison | None = None
    """The lists of a random split, where the report has one beside the replay."""

    @property
    def sentences(self) -> list[str]:
        return list(_sentences(self))

    @model_serializer(mode="wrap")
    def _sentences_first(self, fields: SerializerFunctionWrapHandler) -> dict[str, object]:
        return {"sentences": self.sentences, **fields(self)}


def verdict_sections(verdict: Verdict) -> list[Section]:
    sections = [Section("Verdict", "\n".join(verdict.sentences))]
    for title, text, finding, unit, decimals in (
        ("Lists", "Of 100 items that users chose, those in their top ten.", verdict.lists, 100, 1),
        ("Predicted ratings", "The average miss, in rating points.", verdict.ratings, 1, 3),
    ):
        if finding:
            header = ["earlier items", "users", "SFR", "best simple", "margin", "SFR is"]
            groups = [*finding.by_history.items(), ("all", finding.all)]
            rows = (_row(str(name), one, unit, decimals) for name, one in groups)
            sections.append(Section(f"{title}, by the user's history", text, [header, *rows]))
    return sections


def _row(name: str, one: Comparison, unit: int, decimals: int) -> list[str]:
    figures = (one.sfr, one.simple, one.margin)
    shown = ("-" if x is None else f"{unit * x:.{decimals}f}" for x in figures)
    result = {"no_clear_difference": "level", "too_few_users": "-"}.get(one.result, one.result)
    return [name, f"{one.users:,}", *shown, result]


def _sentences(verdict: Verdict) -> Iterator[str]:
    if lists := verdict.lists:
        yield _hits(
            "Recommendations", "items that people liked or chose for the first time", lists.all
        )
        yield from _by_history(lists)
    else:
        yield "Recommendations cannot be judged, since no held-out item was liked."
    if verdict.repeats:
        yield _hits("Lists that may repeat items", "items that people chose next", verdict.repeats)
    if ratings := verdict.ratings:
        yield _errors(ratings.all)
        yield from _by_history(ratings)
    basis = _BASES[verdict.basis]
    if (split := verdict.random_split) and split.simple:
        basis += (
            f" The random split below finds {split.sfr / split.simple:.1f} times as many as "
            "popularity, but it lets the model see the future: trust the replay."
        )
    yield basis
    yield (
        f"Each margin holds with {protocol.CONFIG.confidence:.0%} confidence. Past data cannot "
        "show what people would do on seeing a list; a control group can."
    )


def _opening(subject: str, one: Comparison) -> str:
    if one.result == "too_few_users":
        return f"{subject} cannot be judged on only {one.users} user{'s' * (one.users > 1)}."
    return f"{subject} are {_RESULTS[one.result]} {_ALTERNATIVES[one.alternative]}."


def _hits(subject: str, chosen: str, one: Comparison) -> str:
    if one.margin is None:
        return _opening(subject, one)
    ratio = f"{one.sfr / one.simple:.1f} times as many, or " if one.simple else ""
    return (
        f"{_opening(subject, one)} Of 100 {chosen}, {100 * one.sfr:.1f} were in their top ten, "
        f"against {100 * one.simple:.1f}. That is {ratio}{100 * abs(one.sfr - one.simple):.1f} "
        f"{'fewer' if one.sfr < one.simple else 'more'} in 100, give or take "
        f"{max(100 * one.margin, 0.1):.1f}."
    )


def _errors(one: Comparison) -> str:
    if one.margin is None:
        return _opening("Predicted ratings", one)
    return (
        f"{_opening('Predicted ratings', one)} They miss by {one.sfr:.2f} points on average, "
        f"against {one.simple:.2f}. That is {abs(one.sfr - one.simple):.3f} "
        f"{'closer' if one.sfr < one.simple else 'further off'}, give or take "
        f"{max(one.margin, 0.001):.3f}."
    )


def _by_history(finding: Finding) -> Iterator[str]:
    """For which users SFR is no better. Groups that are too small to tell are named as such."""
    if finding.all.margin is None:
        return
    parts = []
    for result, claim in (
        ("worse", "They are worse"),
        ("no_clear_difference", "They are not clearly better"),
        ("too_few_users", "There is too little to tell"),
    ):
        if groups := {k: one for k, one in finding.by_history.items() if one.result == result}:
            share = sum(one.cases for one in groups.values()) / finding.all.cases
            part = "under 1%" if share < 0.01 else f"{share:.0%}"
            parts.append(f"{claim} for users with {_spans(list(groups))} ({part} of the cases).")
    tested = _spans(list(finding.by_history))
    yield " ".join(parts) or f"They are better for each group that was tested: users with {tested}."


def _spans(groups: list[Lengths]) -> str:
    """Groups of history lengths in words, with adjacent ones joined."""
    spans: list[Lengths] = []
    for group in groups:
        if spans and spans[-1].most + 1 == group.least:
            spans[-1] = Lengths(spans[-1].least, group.most)
        else:
            spans.append(group)
    if spans == [Lengths(0, 0)]:
        return "no earlier items"
    if spans == [Lengths(0, np.inf)]:
        return "any number of earlier items"
    return ", or ".join(map(str, spans)) + " earlier items"
