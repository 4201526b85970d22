"""How well the lists foretell likes and uses, for data that has no ratings to predict."""

from typing import Any

from pydantic import BaseModel

from app.core.config import Config
from app.core.kernels.runner import Progress, no_progress
from app.evaluation import recommenders
from app.evaluation.comparison import compare_lists
from app.evaluation.folds import Fold
from app.evaluation.loop import cross_validate
from app.evaluation.metrics import RankingQuality, ranking_quality
from app.evaluation.protocol import LENGTH, LONG
from app.evaluation.render import Chart, Section
from app.evaluation.reports.repeats import Repeats, repeat_sections
from app.evaluation.verdict import Verdict

_LISTS = {"recommendations": recommenders.recommendations, "popularity": recommenders.popularity}


class EventReport(BaseModel):
    verdict: Verdict
    config: dict[str, Any]
    users: int
    items: int
    train_pairs: int
    test_pairs: int
    ranking: dict[int, dict[str, RankingQuality]]
    """By the length of the list, and then by order."""
    repeats: Repeats | None = None


def evaluate_events(fold: Fold, config: Config, progress: Progress = no_progress) -> EventReport:
    results = cross_validate([fold], _LISTS, config, progress, LONG)
    items = len(fold.train.item_ids)
    lists = compare_lists(results, "recommendations", ["popularity"])
    return EventReport(
        verdict=Verdict(basis="random_split", lists=lists),
        config=config.model_dump(),
        users=len(fold.train.user_ids),
        items=items,
        train_pairs=len(fold.train),
        test_pairs=len(fold.truth),
        ranking={
            length: {name: ranking_quality(results, name, items, length) for name in _LISTS}
            for length in (LENGTH, LONG)
        },
    )


def event_sections(report: EventReport) -> list[Section]:
    data = Section(
        "Events",
        f"{report.users:,} users and {report.items:,} items, with {report.train_pairs:,} pairs to "
        f"learn from and {report.test_pairs:,} likes or uses to foretell.",
    )
    lists = (_lists(length, orders) for length, orders in report.ranking.items())
    return [data, *lists, *repeat_sections(report.repeats)]


def _lists(length: int, orders: dict[str, RankingQuality]) -> Section:
    rows = (
        [name, f"{one.recall:.4f}", f"{one.ndcg:.4f}", f"{one.catalog_coverage:.1%}"]
        for name, one in orders.items()
    )
    ndcg = f"nDCG@{length}"
    return Section(
        f"Top {length} lists",
        "All items ranked, but for those that the user has liked, used or dismissed.",
        [["order", f"recall@{length}", ndcg, "coverage"], *rows],
        [Chart(ndcg, list(orders), {ndcg: [one.ndcg for one in orders.values()]})],
    )
