"""The sections of a report, and how to read each."""

from __future__ import annotations

import base64
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from nac_graph.report.tables import Table

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    chart: Chart | None = None
    table: Table | None = None

    @property
    def image(self) -> str | None:
        """The plot as a data address. As an image, an SVG can neither run nor fetch anything."""
        if self.chart is None:
            return None
        content = base64.b64encode(self.chart.render("svg", dpi=200))
        return f"data:image/svg+xml;base64,{content.decode()}"

    def of_side(self, axis: str) -> Section:
        """The same, headed as one side of a biclustering."""
        return replace(self, title=f"{axis.title()}: {self.title[0].lower()}{self.title[1:]}")


def choosing(chart: Chart, table: Table, *, is_test: bool) -> Section:
    text = "The test at each K that was tried. A statistic above the threshold rejects it."
    return Section("Choosing K", text if is_test else "The method's score at each K.", chart, table)


def profile(chart: Chart, verdict: str) -> Section:
    text = (
        "How much is left unexplained as K grows; near 0 is a good fit. Past the elbow, more "
        f"clusters gain little. {verdict}"
    )
    return Section("Profile", text, chart)


def tree(chart: Chart, table: Table | None) -> Section:
    text = (
        "Each fork splits one community in two, and the earliest part the least alike. A split is "
        "distinct if held-out nodes confirm it; very small communities have too few nodes for "
        "that. Separation is 0 for sides that link alike, and 1 for sides with nothing in common."
    )
    return Section("Tree of communities", text, chart, table)


def table_tree(chart: Chart, table: Table | None) -> Section:
    text = (
        "Each fork splits one cluster in two. It is distinct if few held-out members lie between "
        "its sides, and a gradient if they differ but one side runs into the other. It is "
        "confounded if it cannot be told from batch. Separation is the depth of the valley between "
        "the sides: 0 for none, and 1 for an empty gap."
    )
    return Section("Tree of clusters", text, chart, table)


def review(chart: Chart, table: Table, is_graph: bool) -> list[Section]:
    standard = (
        "A division stands if it makes the graph's description shorter, and a split is advised "
        "only if held-out nodes confirm it too."
        if is_graph
        else "A division stands if few held-out members lie between its sides. Clusters along a "
        "gradient differ, but where one ends is a matter of choice."
    )
    evidence = (
        "The p-value is of the division in question: from the nearest community for a cluster to "
        "keep, among those to merge, or between the parts of one to split."
    )
    tree = "Each row is a given cluster or a part of one. A grey band becomes one community."
    return [
        Section("Advice", f"{standard} {evidence}", table=table),
        Section("The clusters under their tree", tree, chart),
    ]


def misplaced(table: Table, members: str) -> list[Section]:
    text = "They would fit another community better. Confidence is the chance of the given label."
    return [Section(f"Misplaced {members}", text, table=table)] if table.rows else []


def split(k: int, chart: Chart, verdict: str) -> Section:
    text = (
        "Each member is scored by a rule that was fitted to others. Distinct groups leave a valley "
        "near 0, and a gradient does not."
    )
    return Section(f"Split {k}: {verdict}", text, chart)


def matrix(chart: Chart, order: str, kind: str) -> Section:
    of_counts = "Red tiles hold more than their row and column totals predict, and blue ones less."
    colours = of_counts if kind == "counts" else "Darker tiles are more strongly linked."
    text = f"Sorted into {order}, with the largest totals first in each. {colours}"
    return Section("Reordered matrix", text, chart)


def misfit(
    chart: Chart | None, table: Table, cluster: str, members: str, notable: float
) -> Section:
    """Without a chart, the test measured none."""
    text = (
        f"A {cluster} whose {members} all behave alike scores near 0. Above {notable:g}, they "
        "differ in some way. Misfit grows with size, so it does not say what to split: a review of "
        "the clusters does. The share explained is 1 if no structure is left within the "
        f"{cluster}."
    )
    unmeasured = f"This test measured no misfit for single {members} or for each {cluster}."
    return Section(f"Misfit by {cluster}", text if chart else unmeasured, chart, table)


def worst_nodes(table: Table, cluster: str, members: str) -> list[Section]:
    text = (
        f"The {members} that are least like the rest of their {cluster}. Among many {members}, a "
        "few score high by chance."
    )
    return [Section(f"Worst-fitting {members}", text, table=table)] if table.rows else []


def blocks(rates: Table) -> Section:
    return Section("Block rates", "How dense each block is.", table=rates)


def markers(table: Table) -> list[Section]:
    text = (
        "What most sets each cluster apart, best first. This is a ranking and no test, since the "
        "clusters came from the same counts."
    )
    return [Section("Marker columns", text, table=table)] if table.rows else []


def split_markers(table: Table) -> list[Section]:
    text = "What most sets each side of a split apart from the other. K is as in the tree's table."
    return [Section("Markers of the splits", text, table=table)] if table.rows else []


UNTESTED = Section("Misfit", "The number of clusters was given, so their fit was not tested.")
