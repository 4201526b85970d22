"""What one person should try next."""

import numpy as np

from app.service.answers.choose import Order, choose_page, likeness_of
from app.service.answers.describe import describe
from app.service.answers.draws import draws
from app.service.answers.person import Who, load_person, recover
from app.service.answers.queries import ListQuery
from app.service.answers.responses import Recommendation, Recommendations
from app.service.answers.wording import explain_draw, explain_likeness
from app.service.context import Context


def recommend(context: Context, who: Who, query: ListQuery) -> Recommendations:
    """The order always comes from SFR; `query.method` picks the ratings that are shown."""
    person = load_person(context, who, query, query.item)
    catalog, sfr = person.catalog, recover(person, "sfr")
    model_item, likeness = likeness_of(catalog, query.like) if query.like else (None, None)
    ranking = catalog.model.rank(sfr.estimate, sfr.interests, likeness.total if likeness else None)
    left_out = person.seen.spent
    if likeness:
        left_out = np.append(left_out, np.flatnonzero(likeness.total <= 0))
    chosen = choose_page(catalog, Order(ranking.scores, ranking.candidates()), query, left_out)
    shown = sfr if query.method == "sfr" else recover(person, query.method)
    entries = [
        Recommendation(
            **vars(prediction),
            score=draw.score,
            score_parts=draw.parts,
            held_back=draw.held_back,
            reason=(
                explain_likeness(likeness, index, model_item) if likeness else explain_draw(draw)
            ),
            picked_with=draw.picked_with,
            picked_with_events=draw.picked_with_events,
        )
        for index, prediction, draw in zip(
            chosen.tolist(),
            describe(person, shown, chosen, query.explain),
            draws(person, ranking, chosen, query.explain),
            strict=True,
        )
    ]
    if sfr.interests is None and not ranking.pulls.history.weights.any():
        for entry, audience in zip(
            entries, catalog.model.audiences[catalog.nodes(chosen)], strict=True
        ):
            entry.basis = "popular" if audience else entry.basis
    return Recommendations(
        **person.echo(query),
        method=query.method,
        warnings=query.warnings(catalog),
        recommendations=entries,
    )
