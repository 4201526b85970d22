"""What some items are to one user: their score, predicted rating and reason."""

from app.core.ranking.batch import Scored
from app.core.ranking.recommender import Recommender
from app.core.ranking.scorers import RATING
from app.service.answers.explain.predictions import shown_ratings
from app.service.answers.explain.recommendations import Explainer
from app.service.answers.explain.wording import in_english
from app.service.answers.people.shapes import ItemForUser
from app.service.answers.person import Person
from app.service.answers.responses import SCORE_DECIMALS


def entries_for(person: Person, recommender: Recommender, scored: Scored) -> list[ItemForUser]:
    assert person.user_id is not None
    scores = scored.scores.round(SCORE_DECIMALS).tolist()
    ratings = shown_ratings(person.user.sfr, scored.parts[RATING]).tolist()
    explained = Explainer(person, recommender, person.user.sfr).reasons(scored)
    return [
        ItemForUser(person.user_id, score, rating, in_english(reasons), reasons)
        for score, rating, reasons in zip(scores, ratings, explained, strict=True)
    ]
