"""The result of choosing K."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nac_graph._types import Array
from nac_graph.results.annotation import Annotation
from nac_graph.results.base import Result, format_pvalue
from nac_graph.results.fit import FitResult
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Run

if TYPE_CHECKING:
    import pandas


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
    ks: Array
    statistics: Array
    pvalues: Array | None
    test: FitResult
    profile: ProfileResult | None
    warnings: tuple[str, ...]
    run: Run

    @property
    def labels(self) -> Array:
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
