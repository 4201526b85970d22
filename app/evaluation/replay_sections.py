"""A replay's report as titled tables and charts."""

from app.evaluation.by_time import LATELY, Replayed, ReplayReport
from app.evaluation.sections import Chart, Section, new_items_section

_NAMES = {"time_blind": "time-blind order", "most_rated_lately": "most rated lately"}


def replay_sections(report: ReplayReport) -> list[Section]:
    whole = report.all
    cases = (
        "Each user's last rating is a case"
        if report.next_item
        else (f"The graph is built at {report.rounds} cuts, and tested up to the next")
    )
    orders = {_NAMES.get(name, name): value for name, value in whole.ndcg.items()}
    groups = {"all": whole, "on an item that is new since the cut": report.on_new_items}
    groups |= {
        f"users known by {k} rating{'s' * (k > 1)}": one for k, one in report.light_users.items()
    }
    return [
        Section(
            "Replay",
            f"The {report.config['profile']} profile, on {report.ratings:,} ratings on the scale "
            f"{report.scale}. {cases}. A user is known by all their own earlier ratings.",
        ),
        Section(
            "Top ten lists",
            f"All unrated items ranked, for the {whole.relevant:,} cases that are a like, a use "
            f"or a rating of {report.relevant_from:g} or more. Lately is the last {LATELY:.0%} "
            "before the cut.",
            [["order", "nDCG@10"], *([name, f"{value:.4f}"] for name, value in orders.items())],
            [Chart("nDCG@10", list(orders), {"nDCG@10": list(orders.values())})] if orders else [],
        ),
        Section(
            "New items and light users",
            "For light users, a sample of the cases is answered from the latest ratings alone.",
            [
                ["cases", "count", "RMSE", "baseline's", "nDCG@10", "time-blind", "lately"],
                *([name, f"{one.cases:,}", *_figures(one)] for name, one in groups.items()),
            ],
        ),
        *new_items_section(report.new_items),
    ]


def _figures(group: Replayed) -> list[str]:
    orders = map(group.ndcg.get, ("recommendations", "time_blind", "most_rated_lately"))
    return [
        "-" if one is None else f"{one:.4f}" for one in (group.rmse, group.baseline_rmse, *orders)
    ]
