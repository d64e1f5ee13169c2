"""What a review says: its advice, its caveats, and its part of a paper's methods."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.results.run import Run
from nac_graph.results.wording import format_pvalue, listed
from nac_graph.review.borders import SLIGHT, UNPLACED
from nac_graph.review.parts import Regrouping
from nac_graph.split_tests.evidence import CONFOUNDED, GRADIENT, SAME, TOUCHING, UNTESTED

_MOST_STEPS = 4  # in a verdict; the table has the rest
_NUMBERS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine"), 2))
_ALL_STAND = {1: "The one cluster stands.", 2: "Both clusters stand."}
_UNSTABLE = "unstable"
_CAVEATS = {
    ("merge", GRADIENT): "To merge, but along a gradient, so they do differ: {names}.",
    ("merge", CONFOUNDED): "To merge, since what parts them goes with batch: {names}.",
    ("merge", SLIGHT): "To merge, though held-out nodes see some slight structure there: {names}.",
    ("keep", TOUCHING): "Kept, though they touch another cluster, with no gap between: {names}.",
    ("keep", _UNSTABLE): "Kept as regions, but their borders are arbitrary or faint: {names}.",
    ("keep", UNTESTED): "Left alone, since they have too few {members} to test: {names}.",
    ("keep", SAME): "Kept, though held-out {members} do not confirm them: {names}.",
    ("keep", CONFOUNDED): "Kept, though they cannot be told from batch: {names}.",
    ("keep", UNPLACED): "Left alone, since their {members} are scattered or astray: {names}.",
}


class Advice(NamedTuple):
    """All about one given cluster. `parts` start with the one that keeps its name."""

    name: Hashable
    size: int
    advice: str
    pvalue: float
    verdict: str
    stability: float  # NaN unless resamples of a graph were searched for it
    parts: list[int]
    group: int  # of the first part
    fellows: list[list[Hashable]]  # for each part, the clusters in its group, itself among them

    @property
    def is_unstable(self) -> bool:
        """Whether it is kept, though resampled data do not find it again."""
        is_doubted = self.verdict in (GRADIENT, SAME) and not np.isnan(self.stability)
        return self.advice == "keep" and is_doubted and not np.isnan(self.pvalue)

    @property
    def partners(self) -> list[Hashable]:
        names = dict.fromkeys(name for group in self.fellows for name in group)
        return [] if self.advice == "keep" else [name for name in names if name is not self.name]

    @property
    def how(self) -> str:
        """What follows "split it"."""
        n_parts, joining = len(self.parts), [group for group in self.fellows if len(group) > 1]
        how = f"in {_NUMBERS.get(n_parts, n_parts)}"
        parts = "a part" if len(joining) == 1 else "parts"
        return f"{how}, and join {parts} to {listed(self.partners)}" if joining else how

    def cells(self) -> tuple[str, ...]:
        step = self.advice
        if step != "keep":
            step += f" {self.how}" if step == "split" else f" with {listed(self.partners)}"
        pvalue = "n/a" if np.isnan(self.pvalue) else format_pvalue(self.pvalue)
        return str(self.name), f"{self.size:,}", step, pvalue, self.verdict


def advise(
    parts: Regrouping,
    names: Sequence[Hashable],
    advice: Sequence[str],
    pvalues: Array,
    verdicts: Sequence[str],
    stabilities: Array,
) -> list[Advice]:
    by_group: list[list[Hashable]] = [[] for _ in range(parts.groups.max() + 1)]
    by_cluster = [[main] for main in parts.main.tolist()]
    for part in np.lexsort((-parts.sizes, parts.clusters)).tolist():
        cluster = parts.clusters[part]
        by_group[parts.groups[part]].append(names[cluster])
        if part != by_cluster[cluster][0]:
            by_cluster[cluster].append(part)
    return [
        Advice(
            name,
            int(parts.sizes[its_parts].sum()),
            step,
            float(pvalue),
            word,
            float(stability),
            its_parts,
            int(parts.groups[its_parts[0]]),
            [by_group[group] for group in parts.groups[its_parts]],
        )
        for name, its_parts, step, pvalue, word, stability in zip(
            names, by_cluster, advice, pvalues, verdicts, stabilities, strict=True
        )
    ]


def verdict_of(clusters: Sequence[Advice]) -> str:
    n, merges, splits = len(clusters), dict[int, list[Hashable]](), dict[str, list[Hashable]]()
    for cluster in clusters:
        if cluster.advice == "merge":
            merges.setdefault(cluster.group, []).append(cluster.name)
        elif cluster.advice == "split":
            splits.setdefault(cluster.how, []).append(cluster.name)
    kept = [cluster.verdict for cluster in clusters if cluster.advice == "keep"]
    n_untested = kept.count(UNTESTED) * (n > 1)  # the only cluster has nothing to be told from
    n_unstable = sum(cluster.is_unstable for cluster in clusters)
    n_standing = len(kept) - kept.count(UNPLACED) - n_untested - n_unstable
    if n_unstable == n:
        return f"None of the {n:,} clusters is distinct. Their borders are arbitrary or faint."
    if kept == [GRADIENT] and n == 1:
        return "The one cluster has no distinct parts, though the graph is not random."
    if n_untested == n:
        return f"The {n:,} clusters are too small to test, and stay as they are."
    if n_standing == n:
        return _ALL_STAND.get(n, f"All {n:,} clusters stand.")
    standing = {0: "none stands", 1: "1 stands"}.get(n_standing, f"{n_standing:,} stand")
    merging = [
        "Merge them all into one." if len(merged) == n else f"Merge {listed(merged)}."
        for merged in sorted(merges.values(), key=len, reverse=True)
    ]
    splitting = [
        f"Split {'each of ' * (len(names) > 1)}{listed(names)} {how}."
        for how, names in splits.items()
    ]
    untested = f"{n_untested:,} untested {'stays' if n_untested == 1 else 'stay'}."
    unstable = f"{n_unstable:,} {'is' if n_unstable == 1 else 'are'} kept, but not distinct."
    return " ".join(
        [
            f"Of {n:,} clusters, {standing}." if n > 1 else "The one cluster does not stand.",
            *([unstable] if n_unstable else []),
            *([untested] if n_untested else []),
            *merging[:_MOST_STEPS],
            *splitting[:_MOST_STEPS],
            *["The table has the rest."] * (max(len(merging), len(splitting)) > _MOST_STEPS),
        ]
    )


def caveats(clusters: Sequence[Advice], members: str) -> list[str]:
    found: dict[tuple[str, str], list[Hashable]] = {}
    for cluster in clusters:
        # A community that is the only one has nothing to be told from.
        is_alone = len(clusters) == 1 or (cluster.verdict == SAME and np.isnan(cluster.pvalue))
        if not is_alone:
            case = cluster.advice, _UNSTABLE if cluster.is_unstable else cluster.verdict
            found.setdefault(case, []).append(cluster.name)
    return [
        text.format(names=listed(found[case]), members=members)
        for case, text in _CAVEATS.items()
        if case in found
    ]


def review_methods(run: Run, clusters: Sequence[Advice], k: int, alpha: float) -> list[str]:
    verdicts = [cluster.verdict for cluster in clusters]
    is_resampled = not np.isnan([cluster.stability for cluster in clusters]).all()
    standard, n_given = run._terms.review_reference(), len(verdicts)
    spared = {
        TOUCHING: "two disjoint halves of the data, each clustered alone, found their border again",
        UNTESTED: "they were too small to test",
    }
    reasons = [reason for verdict, reason in spared.items() if verdict in verdicts and n_given > 1]
    if is_resampled:
        reasons = ["the full block model described the graph more briefly with them apart"]
    exceptions = f", unless {' or '.join(reasons)}" if reasons else ""
    return [
        f"We reviewed a supplied partition into {n_given:,} against {standard}, at level "
        f"{alpha:g}. The search for those groups also started from the supplied clusters.",
        f"Clusters that lay mostly in one group were merged{exceptions}. A cluster was split if a "
        "confirmed division parted over a quarter of it from the rest, or if it held the largest "
        f"share of more than one group. That left {run.clusters(k)}.",
        *[
            "A division counted as confirmed, and a cluster as distinct, only if searches on "
            "subsamples of 80% of the nodes found it again (after Hennig, 2007). Slices of a group "
            "that was set apart from the rest were always merged."
        ]
        * is_resampled,
    ]
