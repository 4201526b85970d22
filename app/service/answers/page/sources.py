"""The sources of shelves. Each gives one or more rows: an order, and how to explain its items."""

from collections.abc import Callable
from typing import NamedTuple

from app.core import lists
from app.core.interest_rows import Seed, interest_rows
from app.core.kernels.arrays import Indices
from app.core.ranking import scorers
from app.core.ranking.pipeline import Selection
from app.core.ranking.recommender import Recommender
from app.core.ranking.retrieval import Pool, Scorer
from app.core.together import Together
from app.lazy import lazy
from app.service.answers.explain import predictions, recommendations
from app.service.answers.explain.reasons import reason
from app.service.answers.person import Person
from app.service.answers.responses import Reason
from app.service.answers.seeds import SeedSimilarity
from app.service.shelves.definitions import ShelfDefinition, Source

Explain = Callable[[Indices], list[list[Reason]]]


class Row(NamedTuple):
    scorer: Scorer
    selection: Selection
    explain: Explain
    seed: Seed | None = None


class Sources:
    """Makes each shelf's scorer for one person. `given` are the ids of the items in view."""

    def __init__(self, person: Person, given: list[str]) -> None:
        self._person, self._given = person, given
        self._user, self._catalog = person.user, person.catalog

    @lazy
    def recommender(self) -> Recommender:
        return self._user.recommender()

    @lazy
    def explain_recommended(self) -> Explain:
        """The function that explains recommended items. All rows share it, and one call."""
        return self._explaining(self.recommender)

    def rows(self, source: Source, shelf: ShelfDefinition, selection: Selection) -> list[Row]:
        if source == "again":
            return [self._again(shelf, selection)]
        selection = lists.admitted(self._user, self.recommender, selection, self._catalog)
        match source:
            case "recommendations":
                return [Row(self.recommender, selection, self.explain_recommended)]
            case "predictions":
                explainer = predictions.Explainer(self._person, self._user.sfr)
                return [Row(self._user.by_rating(self._user.sfr), selection, explainer.reasons)]
            case "trending":
                return [self._trending(selection)]
            case "interests":
                return self._interests(selection)
            case "similar" if self._given:
                like = SeedSimilarity(self._catalog, self._given)
                recommender = self._user.recommender(like.total)
                return [Row(recommender, selection, self._explaining(recommender, like.reasons))]
            case _:
                return [self._together(selection)]

    def _again(self, shelf: ShelfDefinition, selection: Selection) -> Row:
        recommender = self._user.recommender(repeats=True)
        selection = lists.admitted(
            self._user, recommender, selection, self._catalog, "only", shelf.repeat_kind
        )
        return Row(recommender, selection, self._explaining(recommender))

    def _trending(self, selection: Selection) -> Row:
        model = self._catalog.model
        # Only the graph's items can be trending, and they come first in the catalog.
        nodes = self._catalog.nodes()[: len(model.item_ids)]
        trends = scorers.trending(model.blend, model.baseline, nodes)
        eligible = selection.eligible.copy()
        eligible[len(nodes) :] = False

        def explain(items: Indices) -> list[list[Reason]]:
            rises = trends.score(items).parts[scorers.RISE].tolist()
            people = model.audiences[items].tolist()
            return [*map(recommendations.trending, rises, people)]

        return Row(self._for_user(trends), selection._replace(eligible=eligible), explain)

    def _interests(self, selection: Selection) -> list[Row]:
        pool = Pool.of(self.recommender, selection.eligible, exhaustive=False)
        size = len(selection.eligible)
        return [
            Row(scorer, selection.narrowed(scorer.members(size)), self.explain_recommended, seed)
            for seed, scorer in interest_rows(self._user, pool)
        ]

    def _together(self, selection: Selection) -> Row:
        """What goes with the items in view. Without any it is empty, as `similar` then is."""
        catalog = self._catalog
        together = Together(
            catalog.model, catalog.indices(dict.fromkeys(catalog.products(self._given)))
        )

        def explain(items: Indices) -> list[list[Reason]]:
            return [
                [reason("chosen_together", [catalog.item(seed)])]
                if catalog.visible[seed]
                else [reason("chosen_with_given")]
                for seed in together.main_seeds(items).tolist()
            ]

        selection = selection.narrowed(together.members(len(selection.eligible)))
        return Row(self._for_user(together), selection, explain)

    def _for_user(self, scorer: Scorer) -> Scorer:
        return scorers.ForUser(scorer, self.recommender, self._user.sfr, self._user.preferences)

    def _explaining(
        self, recommender: Recommender, reasons_of: Callable[[int], list[Reason]] | None = None
    ) -> Explain:
        explainer = recommendations.Explainer(self._person, recommender, self._user.sfr, reasons_of)
        return lambda items: explainer.reasons(recommender.score(items))
