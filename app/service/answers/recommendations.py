"""What one person should try next."""

from app.service.answers.choose import choose_page
from app.service.answers.describe import describe
from app.service.answers.draws import draws
from app.service.answers.person import Who, load_person, recover
from app.service.answers.queries import ListQuery
from app.service.answers.responses import Recommendation, Recommendations
from app.service.answers.wording import explain_draw
from app.service.context import Context


def recommend(context: Context, who: Who, query: ListQuery) -> Recommendations:
    """The order always comes from SFR; `query.method` picks the ratings that are shown."""
    person = load_person(context, who, query.item)
    sfr = recover(person, "sfr")
    ranking = person.catalog.model.rank(sfr.estimate, sfr.interests)
    chosen = choose_page(person, ranking.order, query)
    shown = sfr if query.method == "sfr" else recover(person, query.method)
    entries = [
        Recommendation(
            **vars(prediction),
            score=draw.score,
            score_parts=draw.parts,
            held_back=draw.held_back,
            reason=explain_draw(draw, prediction.support),
            picked_with=draw.picked_with[: query.explain],
        )
        for prediction, draw in zip(
            describe(person, shown, chosen, query.explain),
            draws(person, ranking, chosen, query.explain),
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
