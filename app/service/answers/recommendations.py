"""What one person should try next."""

from collections.abc import Iterator

from app.core.kernels.arrays import Indices
from app.core.ranking.scores import pick_contributions
from app.service.answers.choose import choose_page, choose_terms
from app.service.answers.describe import describe
from app.service.answers.person import Person, Who, load_person, recover
from app.service.answers.queries import ListQuery
from app.service.answers.reasons import NAMED
from app.service.answers.responses import DECIMALS, PickedWith, Recommendation, Recommendations
from app.service.answers.wording import explain_pick
from app.service.context import Context


def recommend(context: Context, who: Who, query: ListQuery) -> Recommendations:
    """The order always comes from SFR; `query.method` picks the ratings that are shown."""
    person = load_person(context, who, query.item)
    sfr = recover(person, "sfr")
    scores = person.catalog.model.scores(sfr.estimate, sfr.interests)
    chosen = choose_page(person, scores, query)
    shown = sfr if query.method == "sfr" else recover(person, query.method)
    nodes = person.catalog.nodes[chosen]
    entries = [
        Recommendation(
            **vars(prediction),
            score=round(score, 2 * DECIMALS),
            reason=explain_pick(leading, prediction.support),
            picked_with=leading[: query.explain],
        )
        for prediction, score, leading in zip(
            describe(person, shown, chosen, query.explain),
            scores[nodes].tolist(),
            _picked_with(person, nodes, max(query.explain, NAMED)),
            strict=True,
        )
    ]
    for entry in entries:
        if entry.support and sfr.interests is None:
            entry.basis = "popular"
    return Recommendations(
        user_id=person.user_id,
        graph_version=person.catalog.graph_version,
        method=query.method,
        recommendations=entries,
    )


def _picked_with(person: Person, nodes: Indices, count: int) -> Iterator[list[PickedWith]]:
    weights = pick_contributions(person.catalog.model.picks, person.seen, nodes)
    for row, positions in enumerate(choose_terms(person, person.seen.items, weights, count)):
        yield [
            PickedWith(
                item_id=one.item.id,
                title=one.item.title,
                rating=one.rating,
                weight=round(weights.item(row, position), DECIMALS),
            )
            for position, one in zip(positions, map(person.rated, positions), strict=True)
        ]
