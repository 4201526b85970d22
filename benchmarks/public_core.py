"""Work that needs only the core's public names, and so runs on any release."""

import pickle
import sys

from app.core import Ratings, Scale, build_model

Question = tuple[list[str], list[float], list[str]]
"""The items that someone rated, those ratings, and the items to predict."""


def predictions(
    rows: list[tuple[str, str, float]], scale: str, questions: list[Question]
) -> list[float]:
    model = build_model(Ratings.from_rows(rows, scale=Scale.parse(scale)))
    return [
        value
        for rated, ratings, asked in questions
        for value in model.estimate(model.observe(model.indices(rated), ratings))
        .predict(model.indices(asked))
        .tolist()
    ]


if __name__ == "__main__":
    result = globals()[sys.argv[1]](*pickle.load(sys.stdin.buffer))
    pickle.dump(result, sys.stdout.buffer)
