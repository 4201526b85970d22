"""A replay's report as titled tables and charts."""

from app.evaluation.by_time import LATELY, Replayed, ReplayReport
from app.evaluation.render import Chart, Section
from app.evaluation.repeats import repeat_sections
from app.evaluation.sections import new_items_section


def replay_sections(report: ReplayReport) -> list[Section]:
    whole, has_stars = report.all, report.all.rmse is not None
    row, verb = ("rating", "rated") if has_stars else ("event", "chosen")
    cases = (
        f"Each user's last {row} is a case"
        if report.next_item
        else (f"The graph is built at {report.rounds} cuts, and tested up to the next")
    )
    names = {"time_blind": "time-blind order", "most_rated_lately": f"most {verb} lately"}
    orders = {names.get(name, name): value for name, value in whole.ndcg.items()}
    groups = {"all": whole, "on an item that is new since the cut": report.on_new_items}
    groups |= {
        f"users known by {k} {row}{'s' * (k > 1)}": one for k, one in report.light_users.items()
    }
    data = f"ratings on the scale {report.scale}" if has_stars else "pairs of a user and an item"
    relevant = f"a like, a use or a rating of {report.relevant_from:g} or more"
    return [
        Section(
            "Replay",
            f"The {report.config['profile']} profile, on {report.ratings:,} {data}. {cases}. A "
            f"user is known by all their own earlier {row}s.",
        ),
        Section(
            "Top ten lists",
            f"All items ranked that the user has not {verb}, for the {whole.relevant:,} cases that "
            f"are {relevant if has_stars else 'a first like or use'}. Lately is the last "
            f"{LATELY:.0%} before the cut.",
            [["order", "nDCG@10"], *([name, f"{value:.4f}"] for name, value in orders.items())],
            [Chart("nDCG@10", list(orders), {"nDCG@10": list(orders.values())})] if orders else [],
        ),
        Section(
            "New items and light users",
            f"For light users, a sample of the cases is answered from the latest {row}s alone.",
            [
                [
                    "cases",
                    "count",
                    *["RMSE", "baseline's"] * has_stars,
                    "nDCG@10",
                    "time-blind",
                    "lately",
                ],
                *(
                    [name, f"{one.cases:,}", *_figures(one, has_stars)]
                    for name, one in groups.items()
                ),
            ],
        ),
        *new_items_section(report.new_items),
        *repeat_sections(report.repeats),
    ]


def _figures(group: Replayed, has_stars: bool) -> list[str]:
    orders = map(group.ndcg.get, ("recommendations", "time_blind", "most_rated_lately"))
    errors = [group.rmse, group.baseline_rmse] * has_stars
    return ["-" if one is None else f"{one:.4f}" for one in (*errors, *orders)]
