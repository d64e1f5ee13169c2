"""The first sentences on a graph's tree: how many of its communities are distinct."""

from collections.abc import Sequence

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.graphs.stability import STABLE
from nac_graph.hierarchy.specks import are_specks
from nac_graph.results.evidence import GraphEvidence
from nac_graph.results.terms import on_confirmed
from nac_graph.results.wording import format_pvalue
from nac_graph.split_tests.evidence import DISTINCT, GRADIENT, SAME


def graph_headline(cuts: Cuts, levels: Sequence[int], found: GraphEvidence, pvalues: Array) -> str:
    """For a default cut of several communities. Specks are in no count but their own."""
    k, of_splits = len(found.verdicts), np.array(found.split_verdicts)
    owners = cuts.leaf_labels(k)
    sizes = np.bincount(owners, cuts.leaf_sizes).astype(int)
    is_speck = are_specks(sizes)
    is_distinct = (np.array(found.verdicts) == DISTINCT) & ~is_speck
    is_region = ~is_distinct & ~is_speck
    n_distinct, n_regions = int(is_distinct.sum()), int(is_region.sum())
    main_splits = np.flatnonzero(cuts.by_side(~is_speck[owners])[: k - 1].all(axis=1))

    if not len(main_splits):
        sentences = ["1 community."]
    elif not n_regions:
        sentences = [
            f"{n_distinct:,} communities. {'Both' if n_distinct == 2 else 'All'} are distinct.",
            on_confirmed(of_splits[main_splits], format_pvalue(pvalues[main_splits[0]])),
        ]
    elif n_distinct:
        share = np.clip(sizes[is_distinct].sum() / sizes.sum(), 0.01, 0.99)
        others = "the other region" if n_regions == 1 else f"the other {n_regions:,} regions"
        sentences = [
            f"{n_distinct:,} distinct {'community' if n_distinct == 1 else 'communities'}, with "
            f"{share:.0%} of the nodes.",
            f"Resampled data move the borders of {others}.",
        ]
    else:
        sentences = ["No distinct communities.", _on_regions(found, sizes * is_region, pvalues[0])]
    if n_regions:
        sentences += _on_broad_groups(
            of_splits, [level for level in levels if level < k], main_splits
        )
    return " ".join([*sentences, *_on_specks(sizes[is_speck])])


def _on_regions(found: GraphEvidence, sizes: Array, pvalue: float) -> str:
    regions = f"{np.count_nonzero(sizes):,} regions"
    if found.split_verdicts[0] == SAME:
        return f"Held-out nodes do not confirm that the {regions} differ ({format_pvalue(pvalue)})."
    if found.is_faint:
        return f"The graph is not random, but its {regions} are too faint to find reliably."
    if np.average(found.stabilities, weights=sizes) >= STABLE:
        return f"The graph is not random, but resampled data move the borders of its {regions}."
    return f"The graph is not random, but its {regions} have arbitrary borders."


def _on_broad_groups(of_splits: Array, coarser: Sequence[int], main_splits: Array) -> list[str]:
    """The finest of the coarser levels whose borders are distinct, if there is one."""
    for level in reversed(coarser):
        verdicts = set(of_splits[main_splits[main_splits < level - 1]].tolist())
        if DISTINCT in verdicts and GRADIENT not in verdicts:
            return [f"The broad groups at K = {level:,} have stable borders."]
    return []


def _on_specks(sizes: Array) -> list[str]:
    if not len(sizes):
        return []
    nodes = f"{sizes.sum():,} node{'s' * bool(sizes.sum() > 1)}"
    if len(sizes) == 1:
        return [f"A speck of {nodes} is counted apart."]
    return [f"{len(sizes):,} specks, of {nodes} in all, are counted apart."]
