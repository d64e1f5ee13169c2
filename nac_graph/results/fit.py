"""The result of one test."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL
from nac_graph.fit_tests.noise import AnyNoise
from nac_graph.report import sections, tables
from nac_graph.results import next_steps, wording
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import Result, are_labels, as_sets, matrix_chart
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, Numbers
from nac_graph.results.grouping import Doubt, Grouping
from nac_graph.results.map_data import MapData, is_map_of
from nac_graph.results.run import Picture, Run
from nac_graph.results.wording import format_pvalue

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart

NOTABLE_MISFIT = 3.0
_WORST_SHARE = 0.05  # of the nodes; in large real data most have a notable misfit


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result):
    """Whether K communities explain the data.

    Attributes:
        statistic: Near 0 if they do, and large if they do not.
        pvalue: The chance of a statistic this large if they do.
        k: The number of communities.
        labels: Each node's community from 0, in node order; -1 for a node without edges.
        nodes: The names of the nodes, or of the tested side's rows or columns.
        community_names: What each community was called in `labels=`, or its number.
        community_misfit: Each community's own standardised statistic; NaN if it has none.
        node_misfit: Each node's; NaN if it was not tested.
        noise: The noise that was assumed: `"bernoulli"`, `"poisson"`, `"overdispersed"` or
            `"weighted"`; or `"any"` where a graph's communities are so many that each is tested
            by itself.
        diagnostics: The parts of the statistic and the sizes that its accuracy depends on.
        warnings: Reasons not to trust the p-value.
        picture: The reordered matrix, in miniature.
        run: The data's sizes, the options, the seed and the version.
        positions: Where `nodes` sit in a bipartite graph object, or None.
        explained: The share of the held-out structure that the communities account for, from 0 to
            1. It does not grow with the data's size. None if there was too little to measure.
        community_explained: The same for each community: 1 if no structure is left within it, and
            0 if it has as much as the whole data, for its size. NaN if it is too small to tell.
        map_data: What `plot_map` draws. None in a result from the first release.
    """

    statistic: float
    pvalue: float
    k: int
    labels: Integers
    nodes: list[Hashable]
    community_names: list[Hashable]
    community_misfit: Numbers
    node_misfit: Numbers
    noise: str
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    picture: Picture
    run: Run
    positions: Integers | None = None
    explained: float | None = field(default=None, metadata=IF_ANY)
    community_explained: Numbers | None = field(default=None, metadata=IF_ANY)
    map_data: MapData | None = field(default=None, metadata=IF_ANY)

    _function, _type = "nac_test", "test"

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each community. If names repeat, the sets hold positions instead."""
        return as_sets(self.nodes, self.labels, self.k)

    @property
    def community_sizes(self) -> Array:
        """How many nodes each community has."""
        return np.bincount(self.labels[self.labels >= 0], minlength=self.k)

    @property
    def n_set_aside(self) -> int:
        """How many nodes were left out, for having no edges or no label."""
        return int(np.count_nonzero(self.labels < 0))

    def verdict(self) -> str:
        """The answer, in plain words."""
        model = self.run.clusters(self.k)
        if self.run.options.get("labels") == "given":
            model = f"the given partition into {model}"
        if not self.diagnostics.get("is_informative", 1):
            return f"The data are too thin or too regular to test {model}."
        if self.pvalue < USUAL_LEVEL:
            rejection = f"The data are not explained by {model} ({format_pvalue(self.pvalue)})."
            return " ".join([rejection, *self._share_explained()])
        return f"The data are consistent with {model} ({format_pvalue(self.pvalue)})."

    def _share_explained(self) -> list[str]:
        """A sentence, or none."""
        if self.explained is None:
            return []
        is_one = self.k == 1 or self.run.options.get("labels") == "given"
        subject = "It accounts" if is_one else "They account"
        return [f"{subject} for {wording.format_share(self.explained)} of the structure."]

    def _details(self) -> list[str]:
        options = self.run.options
        lines = [
            f"Statistic {self.statistic:.2f}, where near 0 is a good fit ({options['method']}, "
            f"{options['calibration']} calibration, {self.run.describe_noise(self.noise)})."
        ]
        misfit = np.nan_to_num(self.community_misfit, nan=0.0)
        worst = [c for c in np.argsort(-misfit)[:3] if misfit[c] > NOTABLE_MISFIT]
        if worst and self.k > 1 and self.pvalue < USUAL_LEVEL:
            named = ", ".join(f"{self.community_names[c]!r} ({misfit[c]:.1f})" for c in worst)
            lines.append(f"Most misfit, which grows with size: {self.run._terms.unit} {named}.")
        if options.get("labels") == "given" and self.run.function == "nac_test":
            lines.append(
                "To learn which to keep, merge or split, "
                "use review_communities or nac-graph review."
            )
        return lines

    def to_frame(self) -> pandas.DataFrame:
        """One row for each node: its name, its community and its misfit."""
        import pandas

        nodes = pandas.Series(self.nodes, dtype=object)
        return pandas.DataFrame({"node": nodes, "label": self.labels, "misfit": self.node_misfit})

    def community_frame(self) -> pandas.DataFrame:
        """One row for each community: its name, size and misfit, and the share explained.

        If the data has attributes, `attributes` says which set each community apart.
        """
        import pandas

        names = pandas.Series(self.community_names, dtype=object)
        columns = {"size": self.community_sizes, "misfit": self.community_misfit}
        frame = pandas.DataFrame({"community": names, **columns, "explained": self._shares})
        return frame.assign(**self._grouping().attribute_column())

    @property
    def _shares(self) -> Array:
        """A result from the first release has none."""
        shares = self.community_explained
        return np.full(self.k, np.nan) if shares is None else shares

    def _annotation(self) -> Annotation:
        summary = {name: getattr(self, name) for name in ("k", "statistic", "pvalue", "noise")}
        summary |= {} if self.explained is None else {"explained": self.explained}
        summary |= {"method": self.run.options["method"], "axis": self.run.axis} | self.run._stamp()
        side = LabelledSide(self.run.axis, self.nodes, self.labels, self.positions)
        return Annotation((side,), summary)

    def _conditions(self) -> Conditions:
        yield "k", self.k == len(self.community_names) == len(self.community_misfit)
        yield "community_explained", len(self._shares) == self.k
        yield "labels", are_labels(self.labels, self.nodes, self.k)
        yield "node_misfit", len(self.node_misfit) == len(self.nodes)
        yield "map_data", is_map_of(self.map_data, self.labels)

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.misfit import draw_misfit, misfit_size

        noun = self.run._terms.full_unit.capitalize()
        bars = self.community_misfit, self.community_sizes, self.community_names
        return Chart(partial(draw_misfit, *bars, noun, NOTABLE_MISFIT), misfit_size(self.k))

    def _matrix_chart(self) -> Chart:
        has_columns = bool(self.run.options.get("column_labels"))
        return matrix_chart(self.picture, self.run, self.community_names, has_columns)

    def _grouping(self) -> Grouping:
        misfit = np.nan_to_num(self.node_misfit, nan=0.0)
        is_worst = misfit > max(NOTABLE_MISFIT, np.quantile(misfit, 1 - _WORST_SHARE))
        doubt = Doubt(is_worst, f"Doubtful: least like their {self.run._terms.unit}")
        data = self.map_data
        if data is None and self.run.is_square:
            data = MapData.of_picture(self.picture, self.labels)
        return Grouping(self.run, data, self.nodes, self.labels, self.community_names, doubt)

    def _lead_notes(self) -> list[str]:
        return self._details()[:1]

    def _findings(self) -> list[sections.Section]:
        return [*self._grouping().sections(), self._advice(), *self._worst_nodes()]

    def _advice(self) -> sections.Section:
        is_rejected = self.pvalue < USUAL_LEVEL
        return sections.advice(next_steps.after_a_test(self.run, self.k, is_rejected))

    def _worst_nodes(self) -> list[sections.Section]:
        unit, members = self.run._terms.unit, self.run._terms.members
        by_node = self.nodes, self.labels, self.community_names, self.node_misfit
        worst = tables.worst_nodes(*by_node, members[:-1].title(), unit.title())
        return sections.worst_nodes(worst, unit, members)

    def _appendix(self, profile: Any) -> list[sections.Section]:
        of_profile = [profile._section()] if profile else []
        return [*self._misfit_sections(), self._matrix_section(), *of_profile]

    def _matrix_section(self) -> sections.Section:
        return sections.matrix(self._matrix_chart(), f"by {self.run._terms.unit}", self.run.kind)

    def _misfit_sections(self) -> list[sections.Section]:
        if self.k == 1:  # its one bar would only repeat the test
            return []
        unit, columns = (
            self.run._terms.unit,
            (self.community_sizes, self.community_misfit, self._shares),
        )
        chart = None if np.isnan(self.community_misfit).all() else self._chart()
        table = tables.communities(self.community_names, *columns, unit.title())
        return [sections.misfit(chart, table, unit, self.run._terms.members, NOTABLE_MISFIT)]

    def _procedure(self) -> str:
        return wording.procedure(self.run, self.noise, self.k)

    def _on_retesting(self) -> list[str]:
        """A sentence, if the labels are not the first that were tested."""
        if (first := self.diagnostics.get("statistic_of_first_labels")) is None:
            return []
        return [
            f"The first partition into {self.k} had a statistic of {first:.2f}, so a few "
            "others that described the data about as well were tested, and the one that fitted "
            "best was kept."
        ]

    def _methods(self) -> list[str]:
        run, is_table_test = self.run, self.run.function == "ac_test"
        question = f"the fit of a {wording.model(run)} with {run.clusters(self.k)}"
        if is_table_test:
            groups = f" within each of {self.k} groups" if self.k > 1 else ""
            question = f"whether the rows share their column proportions{groups}"
        sentences = [f"We tested {question}, using {self._procedure()}."]
        if run.options.get("labels") == "given":
            sentences.append("The partition was supplied, not fitted.")
        elif not is_table_test:
            sentences += [wording.clustering(run), *self._on_retesting()]
        if self.noise == AnyNoise.name:
            sentences.append("With so many communities, each was tested against its own halves.")
        if run.options.get("column_labels") == "given":
            sentences.append("The columns were added up by supplied clusters, not by learnt ones.")
        outcome = f"The statistic was {self.statistic:.2f} ({format_pvalue(self.pvalue)})."
        if not self.diagnostics.get("is_informative", 1):
            outcome = "The data left nothing to compare, so the test gives no evidence either way."
        return [*sentences, outcome, *wording.explained(self.explained, run)]
