"""Which plots and tables each kind of result puts in its report, and how to read them."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nac_graph.plotting import main_chart, matrix_chart
from nac_graph.plotting.chart import Chart
from nac_graph.report import tables
from nac_graph.results import BiclusterResult, FitResult, ProfileResult, SelectionResult
from nac_graph.results.base import Result
from nac_graph.results.fit import NOTABLE_MISFIT


@dataclass(frozen=True)
class Section:
    """A heading and a few words, over a plot, a table or both."""

    title: str
    text: str
    chart: Chart | None = None
    table: tables.Table | None = None

    @property
    def image(self) -> str | None:
        """The plot as a data address. As an image, an SVG can neither run nor fetch anything."""
        if self.chart is None:
            return None
        content = base64.b64encode(self.chart.render("svg", dpi=200))
        return f"data:image/svg+xml;base64,{content.decode()}"


def sections_of(result: Result, profile: ProfileResult | None) -> list[Section]:
    """The body of the report."""
    if isinstance(result, BiclusterResult):
        return list(_biclustering(result, profile))
    assert isinstance(result, FitResult | SelectionResult | ProfileResult)
    test = result if isinstance(result, FitResult) else result.test
    return [*_over_k(result, profile), _matrix(test), *_misfit(test)]


def _biclustering(result: BiclusterResult, profile: ProfileResult | None) -> Iterator[Section]:
    yield _matrix(result)
    yield Section("Block rates", "How dense each block is.", table=tables.blocks(result))
    if (markers := tables.markers(result)).rows:
        text = (
            "The columns that most set each row cluster apart, best first. This is a ranking and "
            "no test, since the clusters came from the same counts."
        )
        yield Section("Marker columns", text, table=markers)
    for axis, selection in (("rows", result.row_selection), ("columns", result.column_selection)):
        own = profile if profile is not None and profile.run.axis == axis else None
        if selection is None:
            text = "The number of clusters was given, so their fit was not tested."
            side = [Section("Misfit", text), *([_profile(own)] if own else [])]
        else:
            side = [*_over_k(selection, own), *_misfit(selection.test)]
        for section in side:
            title = section.title[0].lower() + section.title[1:]
            yield replace(section, title=f"{axis.title()}: {title}")


def _over_k(result: Result, profile: ProfileResult | None) -> Iterator[Section]:
    if isinstance(result, SelectionResult):
        profile = profile or result.profile
        text = "The method's score at each K."
        if result.pvalues is not None:
            text = "The test at each K that was tried. A statistic above the threshold rejects it."
        yield Section("Choosing K", text, main_chart(result), tables.tried(result))
    elif isinstance(result, ProfileResult):
        profile = profile or result
    if profile is not None:
        yield _profile(profile)


def _profile(profile: ProfileResult) -> Section:
    text = (
        "How much is left unexplained as K grows; near 0 is a good fit. Past the elbow, more "
        f"clusters gain little. {profile.verdict()}"
    )
    return Section("Profile", text, main_chart(profile))


def _matrix(result: FitResult | BiclusterResult) -> Section:
    run = result.run
    colours = "Darker tiles hold more edges."
    if run.kind == "counts":
        colours = (
            "Red tiles hold more than their row and column totals predict, and blue ones less."
        )
    order = "clusters" if isinstance(result, BiclusterResult) else run.clusters(result.k)
    text = f"Sorted into {order}, with the largest totals first in each. {colours}"
    return Section("Reordered matrix", text, matrix_chart(result))


def _misfit(test: FitResult) -> Iterator[Section]:
    cluster, members = ("community", "nodes") if test.run.is_square else ("cluster", test.run.axis)
    title, table = f"Misfit by {cluster}", tables.communities(test)
    if np.isnan(test.community_misfit).all():
        text = f"This test measured no misfit for single {members} or for each {cluster}."
        yield Section(title, text, table=table)
        return
    text = (
        f"A {cluster} whose {members} all behave alike scores near 0. One well above "
        f"{NOTABLE_MISFIT:g} may hold several groups."
    )
    yield Section(title, text, main_chart(test), table)
    if (worst := tables.worst_nodes(test)).rows:
        text = (
            f"The {members} that are least like the rest of their {cluster}. Among many {members}, "
            "a few score high by chance."
        )
        yield Section(f"Worst-fitting {members}", text, table=worst)
