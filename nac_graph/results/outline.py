"""A tree as nested branches, for a report.

Branches nest by level and not by split, so that any community is a few steps from the top. Each has
the evidence of the split that parts it from its nearest neighbour.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.report.branches import BranchEntry
from nac_graph.results.evidence import SplitEvidence
from nac_graph.results.grouping import Grouping
from nac_graph.results.markers import Markers
from nac_graph.results.wording import format_pvalue, in_words, listed
from nac_graph.review.borders import SLIGHT
from nac_graph.split_tests.evidence import CONFOUNDED, DISTINCT, GRADIENT, SAME, TOUCHING, UNTESTED

Span = tuple[int, int]  # the first leaf, and the one after the last
_MOST_BRANCHES = 300
_MOST_SWATCHES, _MARKERS_SHOWN = 6, 6
_MEANINGS = {
    DISTINCT: "Held-out {members} confirm that together they are more than one {unit}",
    SAME: "Held-out {members} do not confirm that the two differ",
    TOUCHING: "No gap parts them, but independent {members} put the border in the same place",
    GRADIENT: "They differ, but one runs into the other, and the border is arbitrary or faint",
    CONFOUNDED: "What parts them cannot be told from batch",
    UNTESTED: "There are too few {members} to judge",
    SLIGHT: "Held-out {members} see some difference, too slight to make two communities",
}


@dataclass(frozen=True, eq=False)
class Outline:
    """`owners` gives each leaf's community in `grouping`. A review's leaves have `given` names."""

    cuts: Cuts
    verdicts: Sequence[str]
    pvalues: Array
    grouping: Grouping
    owners: Array
    separations: Array | None = None
    evidence: Sequence[SplitEvidence] | None = None
    given: Sequence[Hashable] | None = None
    leaf_markers: Sequence[Markers] | None = None

    def branches(self, levels: Sequence[Array]) -> tuple[list[BranchEntry], int]:
        """The top branches, and how many more are left out. A level gives each leaf's cluster."""
        n = self.cuts.n_leaves
        borders = [np.flatnonzero(np.diff(level, prepend=-1, append=-1)) for level in levels]
        spans = {span for ends in (*borders, np.arange(n + 1)) for span in pairwise(ends.tolist())}
        ranked = sorted(spans - {(0, n)}, key=lambda span: (-self._size(span), span))
        shown = set(ranked[:_MOST_BRANCHES])
        inside: dict[Span, list[Span]] = {span: [] for span in ((0, n), *ranked)}
        path = [(0, n)]
        for span in sorted(ranked, key=lambda span: (span[0], -span[1])):
            while span[1] > path[-1][1]:
                path.pop()
            inside[path[-1]].append(span)
            path.append(span)

        def within(span: Span) -> tuple[list[BranchEntry], int]:
            best = sorted(shown.intersection(inside[span]), key=ranked.index)
            n_left_out = len(inside[span]) - len(best)
            return [self._branch(each, *within(each)) for each in best], n_left_out

        return within((0, n))

    @cached_property
    def _before(self) -> Array:
        """The number of members before each leaf."""
        return np.append(0, self.cuts.leaf_sizes.cumsum())

    @cached_property
    def _split_before(self) -> Array:
        return np.concatenate([[-1], np.argsort(self.cuts.positions), [-1]])

    def _size(self, span: Span) -> int:
        return int(self._before[span[1]] - self._before[span[0]])

    def _parting(self, span: Span) -> tuple[int, int, Span]:
        """The split that made it, its side of that, and the other side."""
        split = int(self._split_before[list(span)].max())
        start, place, end = self.cuts.spans[split].tolist()
        other = (start, place) if span[0] == place else (place, end)
        is_untested = np.isnan(self.pvalues[split]) and end - start < self.cuts.n_leaves
        if is_untested and self._is_whole(span) and self._size(span) > self._size(other):
            return self._parting((start, end))  # a few strays beside it say nothing about it
        return split, int(span[0] == place), other

    def _branch(self, span: Span, inside: list[BranchEntry], n_left_out: int) -> BranchEntry:
        (split, side, other), run = self._parting(span), self.grouping.run
        verdict = str(self.verdicts[split])
        communities, signs = self._communities(span), self._signs(span)
        facts, histogram = [(run._terms.signs, ", ".join(signs))] * (len(signs) > 3), None
        if self.evidence is not None:
            evidence = self.evidence[split]
            here, there = (evidence.markers[n].best(_MARKERS_SHOWN) for n in (side, 1 - side))
            facts += [("Higher here", ", ".join(here)), ("Higher there", ", ".join(there))]
            signs = signs or here
            histogram = evidence.histogram[::-1, ::-1] if side else evidence.histogram
        if self.given is not None and self._is_whole(span):
            facts.append(("From your clusters", listed(self._given_in(span))))
        neighbour = self._title(other) if self._is_whole(span) or self.given else "another part"
        return BranchEntry(
            self._title(span),
            self._members(span),
            [self.grouping.map.scene.looks[label] for label in communities[:_MOST_SWATCHES]],
            self._badge(span, split),
            f"{run._terms.signs}: {', '.join(signs[:3])}" if signs else "",
            [
                f"Its nearest branch is {neighbour[0].lower()}{neighbour[1:]} "
                f"({self._members(other)}).",
                *self._findings(split, side, verdict),
                *self._on_resamples(span),
            ],
            [fact for fact in facts if fact[1]],
            histogram,
            inside,
            n_left_out,
        )

    def _badge(self, span: Span, split: int) -> str:
        """A graph's community has a verdict of its own, and any other branch that of its split."""
        if (community := self._judged_community(span)) is not None:
            return in_words(community[0])
        return "not tested" if np.isnan(self.pvalues[split]) else in_words(self.verdicts[split])

    def _judged_community(self, span: Span) -> tuple[str, float] | None:
        """The verdict and the stability, if the branch is one whole community that has them."""
        (community, *others), judgement = self._communities(span), self.grouping.judgement
        if judgement is None or others or not self._is_whole(span):
            return None
        return judgement.verdicts[community], judgement.stabilities[community]

    def _findings(self, split: int, side: int, verdict: str) -> list[str]:
        if np.isnan(pvalue := self.pvalues[split]):
            return ["The division was not tested."]
        run = self.grouping.run
        meaning = _MEANINGS[verdict].format(members=run._terms.members, unit=run._terms.unit)
        if self.given is not None and verdict in (GRADIENT, CONFOUNDED):
            return [f"{meaning}."]  # a review's p-value is for a gap, and would seem to deny this
        figures = format_pvalue(pvalue)
        if self.separations is not None and verdict not in (GRADIENT, TOUCHING):
            figures += f", separation {self.separations[split]:.2f}"
        if self.evidence is not None and (stabilities := self.evidence[split].stabilities):
            figures += f", stability {stabilities[side]:.2f}"
        return [f"{meaning} ({figures})."]

    def _on_resamples(self, span: Span) -> list[str]:
        verdict, stability = self._judged_community(span) or (UNTESTED, np.nan)
        if verdict == UNTESTED:
            return []
        outcome = "It is distinct" if verdict == DISTINCT else "It is not distinct"
        return [f"{outcome}: its stability in resampled data is {stability:.2f}."]

    def _members(self, span: Span) -> str:
        size, members = self._size(span), self.grouping.run._terms.members
        return f"{size:,} {members if size > 1 else members[:-1]}"

    def _communities(self, span: Span) -> list[int]:
        """From the largest down."""
        held = np.unique(self.owners[slice(*span)])
        return list(held[np.argsort(-self.grouping.sizes[held], kind="stable")].tolist())

    def _is_whole(self, span: Span) -> bool:
        """Whether it is made of whole communities."""
        return bool(self.grouping.sizes[self._communities(span)].sum() == self._size(span))

    def _given_in(self, span: Span) -> list[Hashable]:
        return list(dict.fromkeys((self.given or ())[slice(*span)]))

    def _title(self, span: Span) -> str:
        names, unit = [self.grouping.names[label] for label in self._communities(span)], self._unit
        if self._is_whole(span):
            return f"{unit[len(names) > 1].title()} {listed(names)}"
        if self.given is None:
            return f"Part of {unit[0]} {listed(names)}"
        names = self._given_in(span)
        is_part = sum(map(self.given.count, names)) > span[1] - span[0]
        whose = "Part of your" if is_part else "Your"
        return f"{whose} cluster{'s' * (len(names) > 1)} {listed(names)}"

    @property
    def _unit(self) -> tuple[str, str]:
        return self.grouping.run._terms.unit, self.grouping.run._terms.units

    def _signs(self, span: Span) -> Sequence[str]:
        grouping, communities = self.grouping, self._communities(span)
        if grouping.data and (traffic := grouping.data.traffic):
            leaves = self.cuts.leaves[traffic.hubs]
            hubs = traffic.hubs[(span[0] <= leaves) & (leaves < span[1])][:3]
            return [str(grouping.nodes[hub]) for hub in hubs.tolist()]
        if self.leaf_markers is not None and span[1] - span[0] == 1:
            return self.leaf_markers[span[0]].best(_MARKERS_SHOWN)
        is_one = len(communities) == 1 and self._is_whole(span)
        return grouping.signs[communities[0]] if is_one else []
