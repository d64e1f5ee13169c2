"""The sections of a report, and how to read each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from nac_graph.report.branches import BranchEntry
from nac_graph.report.tables import Table

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart


@dataclass(frozen=True)
class Level:
    """One position of the switch."""

    label: str
    is_default: bool
    map: Chart
    table: Table


@dataclass(frozen=True)
class NameList:
    """Names that show once their title is opened."""

    title: str
    names: Sequence[str]
    n_left_out: int


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    chart: Chart | None = None
    table: Table | None = None
    steps: Sequence[str] = ()
    levels: Sequence[Level] = ()
    branches: Sequence[BranchEntry] = ()
    n_left_out: int = 0  # of the top branches
    lists: Sequence[NameList] = ()
    has_wide_chart: bool = False

    @property
    def is_wide(self) -> bool:
        has_wide_table = self.table is not None and (self.chart or len(self.table.header) > 5)
        has_parts = self.levels or self.branches or self.lists
        return bool(has_wide_table or has_parts or self.has_wide_chart)

    def of_side(self, axis: str) -> Section:
        """The same, headed as one side of a biclustering."""
        return replace(self, title=f"{axis.title()}: {self.title[0].lower()}{self.title[1:]}")


def tree(chart: Chart, branches: Sequence[BranchEntry], n_left_out: int) -> list[Section]:
    text = (
        "Open a branch to see its evidence and what lies inside it. Its tag says how it stands "
        "apart from the nearest branch. That is judged by holding members out, and by searching "
        "again without them."
    )
    section = Section("The tree", text, chart, branches=branches, n_left_out=n_left_out)
    return [section] if branches else []


def groups(table: Table, title: str) -> list[Section]:
    """The communities, where there are no levels to switch between."""
    return [Section(title, _on_signs(table), table=table)] if len(table.rows) > 1 else []


def levels(shown: Sequence[Level], title: str, text: str) -> Section:
    return Section(title, f"{text} {_on_signs(shown[-1].table)}", levels=shown)


def _on_signs(table: Table) -> str:
    ranking = "Markers are a ranking and no test, since the clusters came from the same counts."
    return ranking if "Markers" in table.header else ""


def advice(steps: Sequence[str]) -> Section:
    return Section("Advice", "", steps=steps)


def review(table: Table, caveats: Sequence[str], standard: str) -> Section:
    """`standard` says when a division stands."""
    evidence = (
        "The p-value is of the division in question: from the nearest community for a cluster to "
        "keep, among those to merge, or between the parts of one to split."
    )
    return Section("Advice", f"{standard} {evidence}", table=table, steps=caveats)


def doubtful(table: Table, members: str, meaning: str) -> list[Section]:
    text = f"The least sure come first. {meaning}"
    return [Section(f"Doubtful {members}", text, table=table)] if table.rows else []


def choosing(chart: Chart, table: Table, notes: Sequence[str], *, is_test: bool) -> Section:
    text = "The test at each K that was tried. A statistic above the threshold rejects it."
    text = text if is_test else "The method's score at each K."
    return Section("Choosing K", " ".join([text, *notes]), chart, table)


def profile(chart: Chart, verdict: str) -> Section:
    text = (
        "How much is left unexplained as K grows; near 0 is a good fit. The elbow marks the "
        f"strongest division, and not always the finest. {verdict}"
    )
    return Section("Profile", text, chart)


def splits(table: Table, separation: str) -> list[Section]:
    text = f"Each split of the tree, and the K that it leaves. Separation is {separation}."
    return [Section("Splits by K", text, table=table)] if table.rows else []


def matrix(chart: Chart, order: str, kind: str) -> Section:
    of_counts = "Red tiles hold more than their row and column totals predict, and blue ones less."
    colours = of_counts if kind == "counts" else "Darker tiles are more strongly linked."
    text = f"Sorted {order}, with the largest totals first in each. {colours}"
    if kind in ("counts", "bipartite"):
        text += " Both sides are sorted to suit, so even noise shows some pattern."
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
    text = "The mean count in a cell of each block, and its fold over what the totals predict."
    return Section("Block rates", text, table=rates)
