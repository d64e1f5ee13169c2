"""The result of ranking attributes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL
from nac_graph.report import sections, tables
from nac_graph.report.page import Share
from nac_graph.results.annotation import Annotation
from nac_graph.results.base import Result
from nac_graph.results.codecs import Conditions, Integers, Numbers
from nac_graph.results.grouping import Grouping
from nac_graph.results.run import Run
from nac_graph.results.tree import TreeResult
from nac_graph.results.wording import format_share, listed

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart

_WORTH_NAMING, _MOST_NAMED, _MOST_LISTED = 0.02, 2, 8


@dataclass(frozen=True, eq=False, repr=False)
class RankingResult(Result):
    """How much of the structure each attribute explains.

    Attributes:
        attributes: Their names, from the one that explains most. The arrays are in this order.
        n_known: How many nodes with edges have a value of each.
        n_levels: How many categories each has, or 0 if it was read as numeric.
        explained: The share of the held-out structure that each explains alone, among the nodes
            where it is known. NaN if there was too little to measure.
        explained_beyond_others: What it adds to the other attributes with a p-value of 0.05 or
            less, among the nodes where it and the main ones of those are all known.
        pvalues: For its being independent of the structure, by permutation. They are not adjusted
            for the number of attributes, and none can be below `1 / (n_permutations + 1)`.
        explained_by_communities: The same share for the default cut of `tree`, which was fitted to
            this data. None for one community.
        n_permutations: The most that were drawn for an attribute.
        tree: The data's own communities, described by the attributes.
        warnings: Reasons not to trust the ranking.
        run: The data's sizes, the options, the seed and the version.
    """

    attributes: list[str]
    n_known: Integers
    n_levels: Integers
    explained: Numbers
    explained_beyond_others: Numbers
    pvalues: Numbers
    explained_by_communities: float | None
    n_permutations: int
    tree: TreeResult
    warnings: tuple[str, ...]
    run: Run

    _function, _type = "rank_attributes", "ranking"
    _repeated = ("labels", "nodes")

    @property
    def nodes(self) -> list[Hashable]:
        """The names of the nodes, in the order of the labels."""
        return self.tree.nodes

    @property
    def labels(self) -> Integers:
        """Each node's community in the default cut of `tree`."""
        return self.tree.labels

    @property
    def _is_significant(self) -> Array:
        """By Bonferroni's rule."""
        return self.pvalues <= USUAL_LEVEL / len(self.attributes)

    def _pvalue(self, at: int) -> str:
        if np.isnan(pvalue := self.pvalues[at]):
            return "not tested"
        return f"p {'<=' if pvalue <= 1 / (self.n_permutations + 1) else '='} {pvalue:.2g}"

    def verdict(self) -> str:
        """The answer, in plain words."""
        if np.isnan(self.pvalues).all():
            return "The data are too small or too sparse to rank the attributes."
        if not len(significant := np.flatnonzero(self._is_significant)):
            return "No attribute is shown to explain any of the structure."
        best, others = significant[0], significant[1:]
        name, pvalue = listed([self.attributes[best]]), self._pvalue(best)
        if np.isnan(self.explained[best]):
            return f"{name} goes with the data ({pvalue}), but its share is too faint to measure."
        most = " the most:" if best == 0 and len(self.attributes) > 1 else ""
        sentences = [
            f"{name} explains{most} {_percent(self.explained[best])} of the structure ({pvalue})."
        ]
        beyond = self.explained_beyond_others
        named = sorted(others[beyond[others] >= _WORTH_NAMING], key=lambda at: -beyond[at])
        sentences += [
            f"{listed([self.attributes[at]])} adds {_percent(beyond[at])} beyond the others."
            for at in named[:_MOST_NAMED]
        ]
        return " ".join(sentences)

    def _details(self) -> list[str]:
        lines = [
            f"{name}: {alone} alone, {beyond} beyond the others ({pvalue}; {sort}, known for {n})."
            for name, sort, n, alone, beyond, pvalue in self._table().rows[:_MOST_LISTED]
        ]
        if (n_more := len(self.attributes) - _MOST_LISTED) > 0:
            lines.append(f"See to_frame() for the other {n_more:,}.")
        return [*lines, *self._lead_notes()]

    def _lead_notes(self) -> list[str]:
        comparison = f"For comparison, the tree finds {self.run.clusters(self.tree.k)}."
        if (share := self.explained_by_communities) is not None:
            cut = f"the tree's default cut into {self.tree.k:,}"
            comparison = f"For comparison, {cut} explains {_percent(share)}."
        return [comparison, self.run._terms.on_replicates()]

    def to_frame(self) -> pandas.DataFrame:
        """One row for each attribute, from the one that explains most."""
        import pandas

        return pandas.DataFrame(
            {
                "attribute": self.attributes,
                "n_known": self.n_known,
                "explained": self.explained,
                "explained_beyond_others": self.explained_beyond_others,
                "pvalue": self.pvalues,
            }
        )

    def _table(self) -> tables.Table:
        rows = [
            (
                name,
                f"{self.n_levels[at]:,} levels" if self.n_levels[at] else "numeric",
                f"{self.n_known[at]:,}",
                _percent(self.explained[at]),
                _percent(self.explained_beyond_others[at]),
                self._pvalue(at),
            )
            for at, name in enumerate(self.attributes)
        ]
        header = "Attribute", "Read as", "Known", "Alone", "Beyond the others", "p-value"
        return tables.Table(header, rows, (0, 1)).first()

    def _annotation(self) -> Annotation:
        return self.tree._annotation()

    def _conditions(self) -> Conditions:
        columns = self.n_known, self.n_levels, self.explained, self.explained_beyond_others
        yield (
            "attributes",
            {len(each) for each in (*columns, self.pvalues)} == {len(self.attributes)},
        )
        yield "attributes", len(self.attributes) > 0
        yield "n_permutations", self.n_permutations > 0

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.ranking import draw_ranking, ranking_size

        shares = self.explained, self.explained_beyond_others, self.explained_by_communities
        draw = partial(
            draw_ranking, self.attributes, *shares, f"The tree's cut into {self.tree.k:,}"
        )
        return Chart(draw, ranking_size(len(self.attributes)))

    def _matrix_chart(self) -> Chart:
        return self.tree._matrix_chart()

    def _grouping(self) -> Grouping:
        return self.tree._grouping()

    def _share(self, k: int, n_members: int) -> Share:
        """That of the first attribute, since the headline is about it."""
        if np.isnan(share := float(self.explained[0])):
            return Share(None, "", "There is too little structure to measure a share of it.")
        figure = f"{format_share(share).capitalize()} explained."
        return Share(share, figure, f"That is the share of {listed(self.attributes[:1])} alone.")

    def _findings(self) -> list[sections.Section]:
        text = (
            "The share of the held-out structure that each explains alone, and what it adds to the "
            "others. One that explains much alone but adds nothing only goes with another."
        )
        steps = [
            "An attribute that explains the structure need not have caused it.",
            "To see what lies beyond one, pass it to community_tree as covariates= "
            "(nac-graph tree --covariates).",
        ]
        ranking = sections.Section("The attributes", text, table=self._table())
        bars = sections.Section("Beside the communities", "The same shares.", self._chart())
        return [ranking, bars, sections.advice(steps), *self._grouping().sections()]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        return [self.tree._matrix_section(), *([profile._section()] if profile else [])]

    def _methods(self) -> list[str]:
        members = self.run._terms.members
        return [
            f"We scored held-out {members} along the leading singular vectors of the other "
            f"{members}, and took the covariance of scores from two halves of the data as their "
            "structure. An attribute's share of it came from the leave-one-out residuals of a "
            "ridge regression on its levels, or on a natural cubic spline if it was numeric, among "
            f"the {members} where it was known.",
            f"Its p-value came from up to {self.n_permutations:,} permutations of the {members}, "
            f"and was judged at level {USUAL_LEVEL:g} after Bonferroni's correction.",
        ]


def _percent(share: float) -> str:
    return "n/a" if np.isnan(share) else format_share(share)
