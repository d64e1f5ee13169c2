"""The result of choosing K."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.fit_tests.method import Score
from nac_graph.report import sections, tables
from nac_graph.results import wording
from nac_graph.results.annotation import Annotation
from nac_graph.results.base import Result
from nac_graph.results.codecs import Conditions, Integers, Numbers
from nac_graph.results.fit import FitResult
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Run
from nac_graph.results.wording import format_pvalue

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart


@dataclass(frozen=True, eq=False, repr=False)
class SelectionResult(Result):
    """How many communities there are.

    Attributes:
        k: The number chosen. If `fits` is False after sequential testing, the profile's elbow.
        fits: Whether `k` communities pass the test at level `alpha`.
        alpha: The level that was used.
        ks: Each K that was tried, in increasing order.
        statistics: The statistic at each K. For a method that is no test it is the method's score:
            BIC, the Kth smallest eigenvalue of the Bethe Hessian, or the cross-validation loss.
        pvalues: The p-value at each K, or None for a method that is no test.
        test: The test at `k`, with its misfit by community and by node. After a method that is no
            test, this is the default test.
        profile: The profile that gave `k` if every K was rejected, or else None.
        warnings: Reasons not to trust the choice.
        run: The data's sizes, the options, the seed and the version.
    """

    k: int
    fits: bool
    alpha: float
    ks: Integers
    statistics: Numbers
    pvalues: Numbers | None
    test: FitResult
    profile: ProfileResult | None
    warnings: tuple[str, ...]
    run: Run

    _function, _type = "select_k", "selection"
    _repeated = ("statistic", "pvalue", "noise", "labels", "nodes")

    @property
    def labels(self) -> Integers:
        """Each node's community from 0, in node order; -1 for a node without edges."""
        return self.test.labels

    @property
    def nodes(self) -> list[Hashable]:
        """The names of the nodes, in the order of the labels."""
        return self.test.nodes

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each community. If names repeat, the sets hold positions instead."""
        return self.test.communities

    @property
    def statistic(self) -> float:
        """The statistic of the test at `k`."""
        return self.test.statistic

    @property
    def pvalue(self) -> float:
        """The p-value of the test at `k`."""
        return self.test.pvalue

    @property
    def noise(self) -> str:
        """The noise that was assumed at `k`."""
        return self.test.noise

    def verdict(self) -> str:
        """The answer, in plain words."""
        chosen, pvalue = self.run.clusters(self.k), format_pvalue(self.test.pvalue)
        if self.pvalues is None:
            outcome = "passes" if self.fits else "is rejected by"
            method = self.run.options["method"]
            return f"Chosen by {method}: {chosen}. That {outcome} the default test ({pvalue})."
        if self.profile is not None:
            return (
                f"No K from {self.profile.ks[0]} to {self.profile.ks[-1]} fits the data. "
                f"The profile's elbow suggests {chosen}, as a summary rather than an exact model."
            )
        return f"Chosen: {chosen}, the fewest that the test does not reject ({pvalue})."

    def _details(self) -> list[str]:
        pairs = [f"{k}: {value:.1f}" for k, value in zip(self.ks, self.statistics, strict=True)]
        shown = ", ".join(pairs if len(pairs) <= 8 else [*pairs[:4], "...", *pairs[-3:]])
        if self.pvalues is None:
            return [f"Score by K: {shown}."]
        method, noise = self.run.options["method"], self.run.describe_noise(self.noise)
        lines = [f"Statistic by K ({method}, level {self.alpha:.2g}, {noise}): {shown}."]
        return [*lines, *self._passed_over()]

    def _passed_over(self) -> list[str]:
        """A sentence on each K that was neither rejected nor chosen on the way up, or none."""
        if self.pvalues is None or self.run.options.get("direction") == "down":
            return []
        ks = self.ks[self.pvalues > self.alpha]
        ks = ks[ks < self.k] if self.fits else ks
        if not len(ks):
            return []
        return [
            f"At K = {', '.join(map(str, ks))} the p-value exceeded the level, but this was not "
            "taken as a fit, since it stayed small there and at the next few K."
        ]

    def to_frame(self) -> pandas.DataFrame:
        """One row for each K that was tried."""
        import pandas

        pvalues = float("nan") if self.pvalues is None else self.pvalues
        columns = {"statistic": self.statistics, "pvalue": pvalues, "chosen": self.ks == self.k}
        return pandas.DataFrame({"k": self.ks, **columns})

    def _annotation(self) -> Annotation:
        tested = self.test._annotation()
        return Annotation(tested.sides, {**tested.summary, "fits": self.fits, "alpha": self.alpha})

    def _conditions(self) -> Conditions:
        yield "k", self.k == self.test.k
        yield "statistics", len(self.statistics) == len(self.ks) > 0
        yield "pvalues", self.pvalues is None or len(self.pvalues) == len(self.ks)

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.selection import Line, draw_selection

        if self.pvalues is None:
            score = wording.method_of(self.run, Score)
            rejected, threshold, title = None, Line(0, score.zero_label), score.axis_label
        else:
            rejected, threshold = self.pvalues <= self.alpha, Line(*self._threshold(self.pvalues))
            title = f"Statistic ({self.run.options['method']})"
        role = "Chosen" if self.profile is None else "None fits; elbow"
        marks = rejected, threshold, Line(self.k, f"{role}, K = {self.k}")
        draw = partial(draw_selection, self.ks, self.statistics, *marks, title, self.run._noun)
        return Chart(draw)

    def _threshold(self, pvalues: Array) -> tuple[float, str]:
        """The statistic whose p-value is alpha, and its name."""
        at = wording.method_of(self.run).threshold(self.run._calibration, self.alpha)
        is_exact = at is not None
        if at is None:
            # A p-value that allows for skew, or counts draws, has another threshold at each K.
            is_normal = np.isclose(special.ndtr(-self.statistics), pvalues, rtol=1e-6, atol=0)
            at = float(-special.ndtri(self.alpha))
            is_exact = (is_normal | (self.statistics == 0)).all()
        return at, f"{'Threshold' if is_exact else 'Rough threshold'}, level {self.alpha:.2g}"

    def _matrix_chart(self) -> Chart:
        return self.test._matrix_chart()

    def _table(self) -> tables.Table:
        pvalues = None if self.pvalues is None else list(map(format_pvalue, self.pvalues))
        return tables.tried(self.ks, self.k, self.statistics, pvalues)

    def _sections(self, profile: Any) -> list[sections.Section]:
        return [*self._sections_over_k(profile), *self.test._sections(None)]

    def _sections_over_k(self, profile: Any) -> list[sections.Section]:
        choice = sections.choosing(self._chart(), self._table(), is_test=self.pvalues is not None)
        return [choice, profile._section()] if (profile := profile or self.profile) else [choice]

    def _methods(self) -> list[str]:
        return [*self._how_chosen(), wording.clustering(self.run)]

    def _how_chosen(self) -> list[str]:
        run, procedure, pvalue = self.run, self.test._procedure(), format_pvalue(self.pvalue)
        low, high, level = run.options["k_min"], run.options["k_max"], f"level {self.alpha:.3g}"
        if self.pvalues is None:
            return [
                f"We chose the number of {run._noun}, between {low} and {high}, by "
                f"{wording.method(run)}, which gave K = {self.k}.",
                f"That was {'not ' if self.fits else ''}rejected at {level} ({pvalue}) by "
                f"{procedure}.",
            ]
        start, end = (high, low) if run.options.get("direction") == "down" else (low, high)
        failure = "No K was accepted" if start <= end else f"K = {high} was not accepted"
        fallback = f"{failure}, so we took the elbow of the misfit profile, K = {self.k}."
        return [
            f"We chose the number of {run._noun} by testing a {wording.model(run)} at each K in "
            f"turn, from {start} towards {end}, at {level}, using {procedure}.",
            *self._passed_over(),
            f"This gave K = {self.k} ({pvalue})." if self.fits else fallback,
        ]
