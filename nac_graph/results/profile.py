"""The result of a community profile."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.report import sections
from nac_graph.results import next_steps, wording
from nac_graph.results.annotation import Annotation
from nac_graph.results.base import Result
from nac_graph.results.codecs import Conditions, Integers, IntegerTable, Numbers, NumberTable
from nac_graph.results.fit import FitResult
from nac_graph.results.grouping import Grouping
from nac_graph.results.run import Run
from nac_graph.results.wording import format_pvalue
from nac_graph.selection.elbow import NO_MISFIT

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart


@dataclass(frozen=True, eq=False, repr=False)
class ProfileResult(Result):
    """How misfit falls as K grows.

    Attributes:
        ks: The values of K.
        statistics: Repeats x `ks`: the overall misfit, each repeat on fresh splits.
        smooth: The paper's smoother spline at each K. The natural cubic spline through these
            values is the whole curve.
        smooth_gcv: The same for the spline whose smoothness is set by cross-validation.
        elbow: The K after which more communities stop paying.
        dip: Where the smoother spline first rises, or None if it never does.
        elbow_gcv: Where the second spline bends most.
        dip_gcv: Where it first rises, or None.
        labels: `ks` x nodes: the labels at each K, with -1 for a node without edges.
        test: The test at the elbow, with its misfit by community and by node.
        warnings: Reasons not to trust the profile.
        run: The data's sizes, the options, the seed and the version.
    """

    ks: Integers
    statistics: NumberTable
    smooth: Numbers
    smooth_gcv: Numbers
    elbow: int
    dip: float | None
    elbow_gcv: int
    dip_gcv: float | None
    labels: IntegerTable
    test: FitResult
    warnings: tuple[str, ...]
    run: Run

    _function, _type, _repeated = "community_profile", "profile", ("nodes",)

    @property
    def nodes(self) -> list[Hashable]:
        """The names of the nodes, in the order of the labels."""
        return self.test.nodes

    def labels_at(self, k: int) -> Array:
        """The labels for `k` communities."""
        if k not in self.ks:
            raise InputError(f"The profile covers K = {self.ks[0]} to {self.ks[-1]}, not {k!r}.")
        return self.labels[k - self.ks[0]]

    def verdict(self) -> str:
        """The answer, in plain words."""
        if len(self.ks) == 1:
            return f"Only K = {self.elbow} was tested, so the profile has no elbow."
        dip = "" if self._dip is None else f", and it first rises near K = {self._dip:g}"
        return f"The profile's elbow is at {self.run.clusters(self.elbow)}{dip}."

    @property
    def _dip(self) -> float | None:
        """A curve has none to speak of where it starts, or where the misfit is only noise."""
        if self.dip is None or self.dip < self.ks[0] + 0.5:
            return None
        return self.dip if np.interp(self.dip + 1, self.ks, self.smooth) >= NO_MISFIT else None

    def _details(self) -> list[str]:
        means = self.statistics.mean(axis=0)
        places = dict.fromkeys([0, int(self.elbow - self.ks[0]), len(means) - 1])
        course = ", ".join(f"{means[place]:.1f} at K = {self.ks[place]}" for place in places)
        repeats = f"{len(self.statistics)} repeat{'s' if len(self.statistics) > 1 else ''}"
        where = "at the elbow" if len(means) > 1 else "at that K"
        details = [
            f"Mean misfit over {repeats} ({self.run.options['method']}): {course}.",
            f"The test {where} gives {format_pvalue(self.test.pvalue)}.",
        ]
        misfitting = self.ks[means >= NO_MISFIT]
        if len(misfitting) and self.elbow <= misfitting[-1] < self.ks[-1]:
            details.append(
                f"From K = {misfitting[-1] + 1} on, the misfit is no more than noise, so the elbow "
                "marks only the strongest division."
            )
        return details

    def to_frame(self) -> pandas.DataFrame:
        """One row for each K and repeat."""
        import pandas

        repeats, places = np.indices(self.statistics.shape).reshape(2, -1)
        columns = {"k": self.ks[places], "repeat": repeats, "statistic": self.statistics.ravel()}
        return pandas.DataFrame(columns)

    def _annotation(self) -> Annotation:
        tested = self.test._annotation()
        return Annotation(tested.sides, {**tested.summary, "elbow": self.elbow})

    def _conditions(self) -> Conditions:
        n_ks = len(self.ks)
        yield "ks", self.elbow in self.ks and bool((np.diff(self.ks) == 1).all())
        yield "statistics", self.statistics.shape[1] == n_ks
        yield "smooth", len(self.smooth) == len(self.smooth_gcv) == n_ks
        yield "labels", self.labels.shape == (n_ks, len(self.nodes))

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.profile import draw_profile

        curves = self.ks, self.statistics, (self.smooth, self.smooth_gcv), self.elbow, self._dip
        return Chart(
            partial(draw_profile, *curves, self.run.options["method"], self.run._terms.full_units)
        )

    def _matrix_chart(self) -> Chart:
        return self.test._matrix_chart()

    def _section(self) -> sections.Section:
        return sections.profile(self._chart(), self.verdict())

    def _grouping(self) -> Grouping:
        return self.test._grouping()

    @property
    def _explained(self) -> float | None:
        return self.test.explained

    def _findings(self) -> list[sections.Section]:
        advice = sections.advice([next_steps.TREE])
        return [self._section(), *self._grouping().sections(), advice, *self.test._worst_nodes()]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        return self.test._appendix(None if profile is self else profile)

    def _methods(self) -> list[str]:
        run, n_repeats = self.run, len(self.statistics)
        repeats = f", {n_repeats} times over" if n_repeats > 1 else ""
        return [
            f"We measured the misfit of a {wording.model(run)} with K = {self.ks[0]} to "
            f"{self.ks[-1]} {run._terms.full_units}{repeats}, using {self.test._procedure()}.",
            f"The elbow of this profile was at K = {self.elbow}.",
            wording.clustering(run),
        ]
