"""`community_tree`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis, DataKeywords
from nac_graph.api.picture import make_picture
from nac_graph.errors import InputError
from nac_graph.hierarchy.tree import DEFAULT_LEVEL, Tree, graph_tree
from nac_graph.inputs.checks import check_fraction
from nac_graph.results.run import Run
from nac_graph.results.tree import TreeResult
from nac_graph.runtime.blas import single_threaded_blas


def community_tree(
    data: Any, *, alpha: float = DEFAULT_LEVEL, **options: Unpack[DataKeywords]
) -> TreeResult:
    """Find a graph's communities at every scale, and test each split on held-out nodes.

    The default cut is the partition that describes the graph most briefly. Above it, the most
    closely linked communities are joined first. Below it, a community is split for as long as
    held-out nodes show that it is more than one.

    Args:
        data: An undirected or directed graph, in any form that `nac_test` takes.
        alpha: The chance of calling any split distinct that is not.
        **options: `kind`, `weight`, `round_values`, `rng`, `n_jobs`, `progress` and the other
            options of `nac_test` that say how to read the data.

    Returns:
        The default cut, other levels, the evidence for each split, and each node's confidence.

    Raises:
        InputError: If the data is bipartite or a table, or cannot be used.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> nx.ring_of_cliques(30, 10).community_tree(rng=0).verdict()
        '30 communities. Held-out nodes confirm all 29 splits between them.'
    """
    check_fraction("alpha", alpha)
    analysis = Analysis.of("community_tree", data, options, accepted=DataKeywords)
    if not analysis.problem.is_square:
        raise InputError(
            f"community_tree is for undirected and directed graphs, and the kind of this data is "
            f"{analysis.network.kind!r}. Use select_k or bicluster."
        )
    with single_threaded_blas():
        tree = grow_tree(analysis, float(alpha))
    return tree_result(analysis, tree, analysis.untested_run(alpha=float(alpha)))


def grow_tree(analysis: Analysis, alpha: float = DEFAULT_LEVEL) -> Tree:
    return graph_tree(analysis.problem, alpha, analysis.seeds.child("tree"), analysis.workers)


def tree_result(analysis: Analysis, tree: Tree, run: Run) -> TreeResult:
    """A tree, back in the user's terms."""
    problem, cuts = analysis.problem, tree.cuts
    borders = np.sort(np.append([0, cuts.n_leaves], cuts.places[: tree.k - 1]))
    picture = make_picture(problem, cuts.leaves)
    borders = picture.row_borders[borders]
    return TreeResult(
        k=tree.k,
        levels=tree.levels,
        alpha=tree.alpha,
        nodes=list(analysis.sides[0].names),
        leaves=problem.restore(cuts.labels_at(cuts.n_leaves), -1),
        linkage=cuts.linkage(),
        pvalues=tree.pvalues,
        separations=tree.separations,
        leaf_pvalues=tree.leaf_pvalues[np.argsort(cuts.owners(cuts.n_leaves))],
        confidence=problem.restore(tree.confidence, float("nan")),
        picture=replace(picture, row_borders=borders, column_borders=borders),
        warnings=(),
        run=run,
    )
