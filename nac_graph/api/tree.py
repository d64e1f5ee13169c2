"""`community_tree`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import DataKeywords
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.hierarchy.tree import DEFAULT_LEVEL, Tree
from nac_graph.inputs.checks import check_fraction
from nac_graph.results.evidence import GraphEvidence
from nac_graph.results.run import Run
from nac_graph.results.tree import TreeResult


def community_tree(
    data: Any, *, alpha: float = DEFAULT_LEVEL, **options: Unpack[DataKeywords]
) -> TreeResult:
    """Find communities at every scale, and test each split on held-out nodes.

    In a graph, the default cut is the partition that describes it most briefly. A community of it
    is distinct if the search finds it again in resamples of the nodes. Above that cut lie broad
    groups. Below it, a community is split for as long as held-out nodes show that it is more than
    one.

    In bipartite and count data, the default cut is the groups that gaps part, and substantial
    groups that touch: no gap parts those, but independent rows find their borders again. Below it
    lie finer clusters, and splits that cannot be told from batch.

    Args:
        data: As in `nac_test`.
        alpha: The chance of confirming any split of what is one block. In a table it is the chance
            of a false gap in each population.
        **options: `axis`, `batch`, `kind`, `weight`, `layer`, `mask_var`, `rng` and the other
            options of `nac_test` that say how to read the data. `noise` says whether a graph's
            values are `"weighted"`, or counts of any of the other kinds.

    Returns:
        The default cut, other levels, the evidence for each split, and each node's confidence.

    Raises:
        InputError: If the data or an option cannot be used.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> nx.ring_of_cliques(30, 10).community_tree(rng=0).verdict()
        '30 communities. All are distinct. Held-out nodes confirm all 29 splits between them.'
    """
    check_fraction("alpha", alpha)
    analysis = Analysis.of("community_tree", data, options, accepted=DataKeywords)
    with analysis.workers.computing():
        tree = grow_tree(analysis, float(alpha), is_shown=True)
        return tree_result(analysis, tree, analysis.untested_run(alpha=float(alpha)))


def grow_tree(analysis: Analysis, alpha: float = DEFAULT_LEVEL, *, is_shown: bool = False) -> Tree:
    """Search for the tree, and test its splits.

    `is_shown` says that a result will report the default cut's share explained. A spare thread can
    then measure that share while the splits are tested.
    """

    def measure(labels: Array) -> None:
        analysis.structure(Partition(int(labels.max()) + 1, labels))

    seeds = analysis.seeds.child("tree")
    search = analysis.strategy.tree_search(analysis.dataset, alpha, seeds, analysis.workers)
    return search.grow(measure if is_shown else None)


def tree_result(analysis: Analysis, tree: Tree, run: Run) -> TreeResult:
    """A tree, back in the user's terms."""
    dataset, strategy, cuts = analysis.dataset, analysis.strategy, tree.cuts
    borders = np.sort(np.append([0, cuts.n_leaves], cuts.positions[: tree.k - 1]))
    picture = strategy.picture(dataset, cuts.leaves, None)
    # A leaf that no column favours has no border of its own among the columns.
    across = picture.column_borders.take(borders, mode="clip")
    picture = replace(picture, row_borders=picture.row_borders[borders], column_borders=across)
    side, other = analysis.sides
    evidence = strategy.tree_markers and strategy.tree_markers(dataset, tree, other, analysis.seeds)
    return TreeResult(
        k=tree.k,
        levels=tree.levels,
        alpha=tree.alpha,
        nodes=list(side.names),
        leaves=dataset.restore(cuts.labels_at(cuts.n_leaves), -1),
        linkage=cuts.linkage(),
        pvalues=np.array([evidence.pvalue for evidence in tree.evidence], float),
        separations=np.array([evidence.separation for evidence in tree.evidence], float),
        leaf_pvalues=tree.leaf_pvalues[np.argsort(cuts.leaf_labels(cuts.n_leaves))],
        confidence=dataset.restore(tree.confidence, float("nan")),
        picture=picture,
        warnings=(),
        run=run,
        evidence=evidence,
        positions=side.positions,
        explained=analysis.structure(Partition(tree.k, cuts.labels_at(tree.k))).share,
        map_data=analysis.map_data(cuts.leaves, tree.components),
        nearest=tree.nearest,
        graph_evidence=_graph_evidence(tree, np.flatnonzero(dataset.kept_rows)),
    )


def _graph_evidence(tree: Tree, places: Array) -> GraphEvidence | None:
    """`places` are those of the tree's nodes among the user's."""
    if tree.findings is None:
        return None
    verdicts, stabilities, elsewhere = tree.findings
    of_splits, shared = tuple(split.verdict for split in tree.evidence), elsewhere.tocoo()
    shares = places[shared.row], shared.col.astype(np.int64), shared.data
    return GraphEvidence(of_splits, verdicts, stabilities, tree.is_faint, *shares)
