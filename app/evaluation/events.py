"""How well the lists foretell likes and uses, for data that has no ratings to predict."""

from typing import Any

from pydantic import BaseModel

from app.core.build import build_model
from app.core.config import Config
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.user import UserModel
from app.evaluation.comparison import Trial, compare
from app.evaluation.ranking import (
    LENGTH,
    LONG,
    Judged,
    RankingQuality,
    hit_trial,
    judge_list,
    summarise,
    top_of,
)
from app.evaluation.render import Chart, Section
from app.evaluation.repeats import Repeats, repeat_sections
from app.evaluation.split import Split
from app.evaluation.users import Case, for_each_user
from app.evaluation.verdict import Verdict

_ORDERS = ("recommendations", "popularity")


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


def evaluate_events(split: Split, config: Config, progress: Progress = no_progress) -> EventReport:
    model = build_model(split.train, config, runner=Runner(progress=progress))

    def try_user(case: Case) -> tuple[dict[tuple[int, str], Judged | None], Trial]:
        orders = UserModel(model, case.observations).recommender(), model.popularity
        lists = [top_of(order, case, LONG) for order in orders]
        judged = {
            (length, name): judge_list(top, case, length)
            for name, top in zip(_ORDERS, lists, strict=True)
            for length in (LENGTH, LONG)
        }
        sfr, popular = (judged[LENGTH, name] for name in _ORDERS)
        return judged, hit_trial(case, sfr, popularity=popular)

    found, items = for_each_user(model, split, try_user, progress=progress), len(model.item_ids)
    return EventReport(
        verdict=Verdict(basis="random_split", lists=compare(trial for _, trial in found)),
        config=config.model_dump(),
        users=len(split.train.user_ids),
        items=items,
        train_pairs=len(split.train),
        test_pairs=len(split.truth),
        ranking={
            length: {
                name: summarise([one[length, name] for one, _ in found], items) for name in _ORDERS
            }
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
