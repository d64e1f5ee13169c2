"""The result of choosing K."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.fit_tests.method import Score
from nac_graph.report import sections, tables
from nac_graph.results import next_steps, terms, wording
from nac_graph.results.annotation import Annotation
from nac_graph.results.base import Result
from nac_graph.results.codecs import Conditions, Integers, Numbers
from nac_graph.results.fit import FitResult
from nac_graph.results.grouping import Grouping
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Run
from nac_graph.results.tree import TreeResult
from nac_graph.results.wording import format_pvalue

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart


@dataclass(frozen=True, eq=False, repr=False)
class SelectionResult(Result):
    """How many communities there are.

    Attributes:
        k: The number chosen. `basis` says what it rests on.
        fits: Whether the test, at level `alpha`, vouches for `k` communities.
        alpha: The level that was used.
        ks: Each K that was tried, in increasing order.
        statistics: The statistic at each K. For a method that is no test it is the method's score:
            BIC, the Kth smallest eigenvalue of the Bethe Hessian, or the cross-validation loss.
        pvalues: The p-value at each K, or None for a method that is no test.
        test: The test at `k`, with its misfit by community and by node. After a method that is no
            test, this is the default test.
        profile: If no K fits, the profile over those that were tested in turn, which may be only
            the first; `community_profile` gives a whole one. Otherwise None.
        warnings: Reasons not to trust the choice.
        run: The data's sizes, the options, the seed and the version.
        tree: The tree if it gave `k`, and for a table also beside a fit. Otherwise None.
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
    tree: TreeResult | None = None

    _function, _type = "select_k", "selection"
    _repeated = ("basis", "statistic", "pvalue", "noise", "labels", "nodes")

    @property
    def basis(self) -> str:
        """What chose `k`: `"fit"`; if no K fits, `"tree"` or `"elbow"`; or a method's `"score"`."""
        if self.pvalues is None:
            return "score"
        return "fit" if self.fits else "elbow" if self.tree is None else "tree"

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
    def explained(self) -> float | None:
        """The share of the held-out structure that the `k` communities account for."""
        return self.test.explained

    @property
    def noise(self) -> str:
        """The noise that was assumed at `k`."""
        return self.test.noise

    def verdict(self) -> str:
        """The answer, in plain words."""
        if self.fits or self.explained is None or self.k == 1:
            return self._choice()
        chosen, share = self.run.clusters(self.k), wording.format_share(self.explained)
        subject = f"The {chosen} account"
        if self._own_tree and not self._own_tree._headline_counts_all:
            subject = "It accounts"  # as its parts are not all communities
        return f"{self._choice()} {subject} for {share} of the structure."

    def _choice(self) -> str:
        chosen, pvalue = self.run.clusters(self.k), format_pvalue(self.test.pvalue)
        if self.pvalues is None:
            outcome = "passes" if self.fits else "is rejected by"
            method = self.run.options["method"]
            return f"{chosen}, chosen by {method}. That {outcome} the default test ({pvalue})."
        if not self.fits and (tree := self.tree) is not None:
            if self.k != tree.k:
                bound = "most that k_max" if self.k < tree.k else "fewest that k_min"
                return f"{chosen}, the {bound} allows. No K fits, and the tree has {tree.k:,}."
            doubt, passing = "No K that was tested fits", self.ks[self.pvalues > self.alpha]
            if len(passing):
                is_finer = passing[0] > self.k
                doubt = (
                    self.run._terms.finer_fit(passing[0]) if is_finer else terms.TOO_LITTLE_POWER
                )
            return f"{tree.verdict()} {doubt}, so this is the tree's default cut."
        if self.profile is not None:
            return (
                f"{chosen}, as a summary rather than an exact model. No K from "
                f"{self.profile.ks[0]} to {self.profile.ks[-1]} fits, so this is the profile's "
                "elbow."
            )
        fewest = f"fits, and is the fewest that the test does not reject ({pvalue})."
        if self.tree is not None and self.tree.graph_evidence is not None:
            return f"{self.tree.verdict()} K = {self.k:,} {fewest}"
        fit = f"{chosen}. That {fewest}"
        return " ".join([fit, *self._beside_a_fit()])

    def _beside_a_fit(self) -> list[str]:
        """What a table's tree adds to a K that fits."""
        if (tree := self.tree) is None:
            return []
        caveats = terms.on_confounding(tree._verdicts, tree.k, self.run._design)
        if (n_groups := tree.distinct_k or tree.k) >= self.k:
            return caveats
        gaps = f"Gaps part only {n_groups} groups" if n_groups > 1 else "No gap parts them"
        return [f"{gaps}, so the clusters overlap, or slice a continuum.", *caveats]

    @property
    def _own_tree(self) -> TreeResult | None:
        """The tree, if the labels are those of its default cut."""
        if self.tree is None or self.tree.k != self.k:
            return None
        return self.tree if not self.fits or np.array_equal(self.tree.labels, self.labels) else None

    def _details(self) -> list[str]:
        pairs = [f"{k}: {value:.1f}" for k, value in zip(self.ks, self.statistics, strict=True)]
        shown = ", ".join(pairs if len(pairs) <= 8 else [*pairs[:4], "...", *pairs[-3:]])
        if self.pvalues is None:
            return [f"Score by K: {shown}."]
        method, noise = self.run.options["method"], self.run.describe_noise(self.noise)
        lines = [f"Statistic by K ({method}, level {self.alpha:.2g}, {noise}): {shown}."]
        of_tree = self.tree._lead_notes() if self.tree and self.tree.k == self.k else []
        return [*of_tree, *lines, *self._passed_over()]

    def _passed_over(self) -> list[str]:
        """A sentence on each K that was neither rejected nor chosen on the way up, or none."""
        if self.pvalues is None or self.run.options.get("direction") == "down":
            return []
        ks = self.ks[self.pvalues > self.alpha]
        ks = ks[ks < self.k] if self.fits else ks
        if not len(ks):
            return []
        listed = ", ".join(map(str, ks))
        if len(ks) > 2 and ks[-1] - ks[0] == len(ks) - 1:
            listed = f"{ks[0]} to {ks[-1]}"
        reason = "it stayed small there and at the next few K"
        if self.basis == "tree":
            reason = "the test loses power as communities get small"
        return [
            f"At K = {listed} the p-value exceeded the level, but this was not taken as a fit, "
            f"since {reason}."
        ]

    def to_frame(self) -> pandas.DataFrame:
        """One row for each K that was tried."""
        import pandas

        pvalues = float("nan") if self.pvalues is None else self.pvalues
        columns = {"statistic": self.statistics, "pvalue": pvalues, "chosen": self.ks == self.k}
        return pandas.DataFrame({"k": self.ks, **columns})

    def _annotation(self) -> Annotation:
        tested = self.test._annotation()
        fields: dict[str, Any] = {"fits": self.fits, "basis": self.basis, "alpha": self.alpha}
        side = tested.sides[0]
        if self.tree is not None:
            of_tree = self.tree._annotation().sides[0]
            confidence = of_tree.confidence if self.tree.k == self.k else None
            side = replace(side, levels=of_tree.levels, confidence=confidence)
        return Annotation((side,), {**tested.summary, **fields})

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
        role = "Chosen" if self.profile is None else f"None fits; {self.basis}"
        marks = rejected, threshold, Line(self.k, f"{role}, K = {self.k}")
        draw = partial(
            draw_selection, self.ks, self.statistics, *marks, title, self.run._terms.full_units
        )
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
        return (self._own_tree or self.test)._matrix_chart()

    def _grouping(self) -> Grouping:
        return (self._own_tree or self.test)._grouping()

    def _lead_notes(self) -> list[str]:
        return self._own_tree._lead_notes() if self._own_tree else []

    def _findings(self, grouping: Grouping | None = None) -> list[sections.Section]:
        """A biclustering passes its own `grouping`, which has markers."""
        if self._own_tree:
            return self._own_tree._findings()
        of_tree = self.tree._tree_sections("not the labels above") if self.tree else []
        advice = sections.advice(next_steps.after_a_test(self.run, self.k, not self.fits))
        groups = (grouping or self._grouping()).sections()
        return [*groups, *of_tree, advice, *self.test._worst_nodes()]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        matrix = (self._own_tree or self.test)._matrix_section()
        splits = self.tree._split_sections() if self.tree else []
        return [*self.test._misfit_sections(), matrix, *splits, *self._sections_over_k(profile)]

    def _sections_over_k(self, profile: Any) -> list[sections.Section]:
        pvalues = None if self.pvalues is None else list(map(format_pvalue, self.pvalues))
        table = tables.tried(self.ks, self.k, self.statistics, pvalues)
        choice = sections.choosing(self._chart(), table, self._passed_over(), is_test=bool(pvalues))
        if not (profile := profile or self.profile) or len(profile.ks) == 1:
            return [choice]
        aside = "" if self.basis == "elbow" else " The answer above does not rest on it."
        return [choice, sections.profile(profile._chart(), profile.verdict() + aside)]

    def _methods(self) -> list[str]:
        clustering = [] if self.basis == "tree" else [wording.clustering(self.run)]
        tree = self.tree._methods() if self.tree else []
        return [*self._how_chosen(), *clustering, *self.test._on_retesting(), *tree]

    def _how_chosen(self) -> list[str]:
        run, procedure, pvalue = self.run, self.test._procedure(), format_pvalue(self.pvalue)
        low, high, level = run.options["k_min"], run.options["k_max"], f"level {self.alpha:.3g}"
        in_turn = self.profile.ks if self.profile and len(self.profile.ks) > 1 else self.ks
        high = high or int(in_turn[-1])
        if self.pvalues is None:
            return [
                f"We chose the number of {run._terms.full_units}, between {low} and {high}, by "
                f"{wording.method(run)}, which gave K = {self.k}.",
                f"That was {'not ' if self.fits else ''}rejected at {level} ({pvalue}) by "
                f"{procedure}.",
            ]
        start, end = (high, low) if run.options.get("direction") == "down" else (low, high)
        failure = "No K was accepted" if start <= end else f"K = {high} was not accepted"
        taken = "a cut of a tree of communities" if self.tree else "the elbow of the misfit profile"
        fallback = f"{failure}, so we took {taken}, K = {self.k}."
        order = f"each K in turn, from {start} towards {end}"
        if len(self.ks) == 1 and self.basis == "tree":
            order = f"K = {self.ks[0]} alone"
        if (np.diff(self.ks) > 1).any():
            last = self.ks[(np.diff(self.ks) > 1).argmax()]
            later = ", ".join(map(str, self.ks[self.ks > last]))
            first = self.ks[0] if last == self.ks[0] else f"{self.ks[0]} to {last}"
            order = f"K = {first} and, guided by a tree of communities, at {later}"
        return [
            f"We chose the number of {run._terms.full_units} by testing a {wording.model(run)} "
            f"at {order}, at {level}, using {procedure}.",
            *self._passed_over(),
            f"This gave K = {self.k} ({pvalue})." if self.fits else fallback,
        ]
