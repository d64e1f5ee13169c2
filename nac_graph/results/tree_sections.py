"""The sections of a report that show a tree, which a selection or a biclustering may also hold."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nac_graph.report import sections, tables
from nac_graph.report.branches import BranchEntry
from nac_graph.results import next_steps, wording
from nac_graph.results.outline import Outline

if TYPE_CHECKING:
    from nac_graph.results.tree import TreeResult

_MOST_FAMILIES = 20


def findings(tree: TreeResult) -> list[sections.Section]:
    by_community = tree._judgement.verdicts if tree._judgement else ()
    steps = next_steps.after_a_tree(tree.run, tree._sizes, tree._verdicts, by_community)
    doubtful = tree._grouping().doubtful(tree.confidence, tree.run._terms.confidence)
    return [*overview(tree, "the answer"), sections.advice(steps), *doubtful]


def overview(tree: TreeResult, role: str) -> list[sections.Section]:
    """The tree and its levels. `role` is what the default cut is called."""
    return [*sections.tree(tree._chart(), *branches(tree)), *_levels(tree, role)]


def branches(tree: TreeResult) -> tuple[list[BranchEntry], int]:
    cuts, evidence = tree._cuts, tree.evidence.splits if tree.evidence else None
    # With one coarser level at most, the answer's communities are one step from the top.
    coarser = [k for k in tree.levels if k < min(tree.k, _MOST_FAMILIES)]
    shown = [*coarser[-1:], *(k for k in tree.levels if k >= tree.k)]
    by_split = cuts, tree._verdicts.tolist(), tree.pvalues
    outline = Outline(
        *by_split, tree._grouping(), cuts.leaf_labels(tree.k), tree.separations, evidence
    )
    return outline.branches([cuts.leaf_labels(k) for k in shown])


def splits(tree: TreeResult) -> list[sections.Section]:
    columns, pvalues = tree._splits(), list(map(wording.format_pvalue, tree.pvalues))
    sizes, verdicts = (columns["left_size"], columns["right_size"]), columns["verdict"]
    table = tables.splits(*sizes, pvalues, tree.separations, map(wording.in_words, verdicts))
    return sections.splits(table, tree.run._terms.separation)


def _levels(tree: TreeResult, role: str) -> list[sections.Section]:
    if len(tree.levels) == 1:
        return tree._grouping().sections()
    levels = [
        tree._grouping(k).level(f"K = {k:,}" + f" ({role})" * (k == tree.k), k == tree.k)
        for k in tree.levels
    ]
    text = (
        f"Choose how finely to cut the tree; its default cut is {role}. Each level numbers "
        f"its {tree.run._terms.full_units} afresh, from the largest down."
    )
    return [sections.levels(levels, "Levels", text)]
