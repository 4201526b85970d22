"""The report of a split of ratings as sections: what users see first, and the paper's last."""

from app.evaluation import protocol
from app.evaluation.render import Chart, Section
from app.evaluation.reports.accuracy import Subset
from app.evaluation.reports.new_items import new_items_section
from app.evaluation.reports.ratings import RatingReport

_NAMES = {
    "sfr": "SFR",
    "hcp": "HCP",
    "knn": "kNN",
    "user_mean": "user's mean",
    "default_sfr": "default profile",
    "predicted_rating": "predicted rating",
    "higher": "above all rated neighbors",
    "lower": "below all rated neighbors",
    "bound": "above or below",
}


def rating_sections(report: RatingReport) -> list[Section]:
    data, intervals = report.data, report.intervals
    return [
        Section(
            "Data",
            f"The {report.config['profile']} profile, on the scale {data.scale}. Trained on "
            f"{data.train_ratings:,} ratings by {data.users:,} users of {data.items:,} items; "
            f"tested on {data.test_ratings:,}, of which {data.cold_test_ratings:,} have a new user "
            "or item.",
        ),
        _ranking(report),
        *new_items_section(report.new_items),
        _errors(report, "rmse"),
        _errors(report, "mae"),
        Section(
            "Intervals",
            f"The {intervals.level:.0%} interval held {intervals.coverage:.1%} of the test "
            f"ratings, and was {intervals.mean_width:.2f} wide on average.",
        ),
        _centers(report),
        _discovered(report),
        _bound(report),
        *(_by_rating(name, report.accuracy[name]) for name in ("all", "higher", "lower")),
        _linearity(report),
        _exponent(report),
    ]


def _name(key: str) -> str:
    return _NAMES.get(key, key)


def _errors(report: RatingReport, measure: str) -> Section:
    methods = list(report.accuracy["all"].methods)
    subsets = {_name(key): one.methods for key, one in report.accuracy.items() if one.count}
    series = {_name(m): [getattr(one[m], measure) for one in subsets.values()] for m in methods}
    rows = [[name, *(f"{one[k]:.4f}" for one in series.values())] for k, name in enumerate(subsets)]
    charts = [Chart("RMSE", list(subsets), series)] if measure == "rmse" else []
    return Section(measure.upper(), table=[["test ratings", *series], *rows], charts=charts)


def _bound(report: RatingReport) -> Section:
    rows = [
        [_name(key), f"{one.count:,}", f"{one.share:.2%}", f"{one.share_of_knn_error:.2%}"]
        for key, one in report.accuracy.items()
        if key != "all"
    ]
    return Section(
        "The rating bound problem",
        "Test ratings outside the range of the user's ratings of the item's neighbors, which kNN "
        "cannot reach.",
        [["test ratings", "count", "share", "share of kNN's squared error"], *rows],
    )


def _by_rating(key: str, subset: Subset) -> Section:
    title, groups = f"RMSE by true rating: {_name(key)}", subset.by_rating
    if not groups:
        return Section(title, "There are no such test ratings.")
    series = {_name(method): [group.rmse[method] for group in groups] for method in subset.methods}
    rows = [[g.rating, f"{g.count:,}", *(f"{one:.4f}" for one in g.rmse.values())] for g in groups]
    chart = Chart("RMSE by true rating", [group.rating for group in groups], series)
    return Section(title, table=[["rating", "count", *series], *rows], charts=[chart])


def _linearity(report: RatingReport) -> Section:
    check = report.linearity
    text = f"{check.note[0].upper()}{check.note[1:]}."
    if not check.counts:
        return Section("Linearity", text)
    bins = [f"{center:g}" for center in check.bin_centers]
    rows = [[name, f"{count:,}"] for name, count in zip(bins, check.counts, strict=True) if count]
    chart = Chart("Cases by second derivative", bins, {"cases": [*map(float, check.counts)]}, True)
    return Section("Linearity", text, [["second derivative", "cases"], *rows], [chart])


def _exponent(report: RatingReport) -> Section:
    effects = report.effect_of_p
    rows = [
        [
            f"{e.p:g}",
            f"{e.rmse:.4f}",
            f"{e.sources:.0f}",
            f"{e.effective_sources:.1f}",
            f"{e.top_ten_share:.0%}",
        ]
        for e in effects
    ]
    series = {"effective sources": [effect.effective_sources for effect in effects]}
    return Section(
        "The effect of p",
        f"On {effects[0].users:,} users. Sources are counted for the median user: those of "
        "some size, the number of equal ones that would be as concentrated, and the "
        "ten largest's share of the sum of squares.",
        [["p", "RMSE", "sources", "effective", "top ten"], *rows],
        [Chart("Effective sources by p", [row[0] for row in rows], series)],
    )


def _centers(report: RatingReport) -> Section:
    def percent(share: float | None) -> str:
        return "-" if share is None else f"{share:.1%}"

    centers = report.centers
    rows = [
        ["RMSE of SFR's baseline", f"{centers.baseline_rmse:.4f}"],
        ["RMSE with the centers", f"{centers.rmse:.4f}"],
        ["carry", percent(centers.carry)],
        ["centers per user", f"{centers.mean_count:.1f}"],
        ["quartiles", ", ".join(f"{count:g}" for count in centers.count_quartiles)],
        ["discovered", percent(centers.discovered_share)],
        ["kept after one more rating", percent(centers.kept_share)],
        ["strongest kept", percent(centers.strongest_kept_share)],
    ]
    return Section(
        "Interest centers",
        "SFR has a lower squared error than its baseline. Carry says how much of that lead is left "
        "if only the user's centers are used.",
        [["measure", "value"], *rows],
    )


def _discovered(report: RatingReport) -> Section:
    rows = [
        [polarity, f"{one.count:,}", f"{one.mean_above_baseline:+.2f}" if one.count else "-"]
        for polarity, one in report.discovered_centers.items()
    ]
    return Section(
        "Discovered centers",
        f"Each user's {protocol.CONFIG.centers_per_polarity} strongest unrated centers of either "
        "sign, where they are among the test ratings.",
        [["polarity", "held out", "rated above the baseline by"], *rows],
    )


def _ranking(report: RatingReport) -> Section:
    lists = {_name(key): one for key, one in report.ranking.items()}
    rows = [
        [name, f"{one.ndcg:.4f}", f"{one.recall:.4f}", f"{one.catalog_coverage:.1%}"]
        for name, one in lists.items()
    ]
    return Section(
        "Top ten lists",
        f"All unrated items ranked, for the {lists['popularity'].users:,} users with a test rating "
        f"of {report.relevant_from:g} or more.",
        [["order", "nDCG@10", "recall@10", "catalog coverage"], *rows],
        [Chart("nDCG@10", list(lists), {"nDCG@10": [one.ndcg for one in lists.values()]})],
    )
