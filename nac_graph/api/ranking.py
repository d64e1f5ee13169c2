"""`rank_attributes`."""

from dataclasses import replace
from itertools import combinations
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import DataKeywords, KeywordsButAttributes
from nac_graph.api.levels import in_levels
from nac_graph.api.tree import grow_tree, tree_result
from nac_graph.errors import InputError
from nac_graph.fit_tests.split_half import as_table
from nac_graph.inputs.attributes import Attribute
from nac_graph.ranking.shares import rank
from nac_graph.results.ranking import RankingResult

_N_BINS = 100  # of a numeric attribute, in which its spline is worked out


def rank_attributes(
    data: Any, attributes: Any = None, **options: Unpack[KeywordsButAttributes]
) -> RankingResult:
    """Say how much of the structure each attribute explains, alone and beyond the others.

    The structure is what `nac_test` measures for `explained`: the part of held-out nodes' edges, or
    of held-out rows' counts, that is not noise. Each node is predicted from the others' attributes,
    so one with many levels gets no credit for that. An attribute is judged where it is known.

    Args:
        data: As in `nac_test`.
        attributes: Names of node attributes or of `obs` columns, a DataFrame with a column for
            each, arrays, or the path of a file. By default, all that the data has. Text is
            categorical and fractions are numeric. Whole numbers are categorical if they repeat
            often. None and NaN are unknown.
        **options: As in `community_tree`. With `batch` or `covariates`, the structure is what those
            leave.

    Returns:
        Each attribute's shares and p-value, best first, and the tree to compare them with.

    Raises:
        InputError: If the data or an option cannot be used, or there is no attribute to rank.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> G = nx.planted_partition_graph(3, 60, 0.3, 0.03, seed=0)
        >>> nx.set_node_attributes(G, {node: node % 2 for node in G}, "parity")
        >>> G.rank_attributes(rng=0).attributes
        ['block', 'parity']
    """
    keywords = {**options, "attributes": attributes}
    analysis = Analysis.of("rank_attributes", data, keywords, accepted=DataKeywords)
    dataset = analysis.dataset
    ranked, notes = _rankable([each.take(dataset.kept_rows) for each in analysis.all_attributes()])
    run = analysis.untested_run()
    run = replace(run, notes=(*run.notes, *notes))
    with analysis.workers.computing():
        tree = grow_tree(analysis)
        sample, rows = dataset.even_sample(analysis.seeds.rng("even"))
        ranking = rank(
            as_table(sample),
            [in_levels(each.take(rows), _N_BINS) for each in ranked],
            np.array([each.is_known[rows] for each in ranked]),
            tree.cuts.labels_at(tree.k)[rows],
            analysis.seeds.child("ranking"),
        )
        of_tree = tree_result(analysis, tree, run)
    order = np.lexsort((ranking.pvalues, -ranking.explained))
    return RankingResult(
        attributes=[ranked[at].name for at in order],
        n_known=np.array([each.is_known.sum() for each in ranked])[order],
        n_levels=np.array([0 if each.levels is None else each.n_distinct for each in ranked])[
            order
        ],
        explained=ranking.explained[order],
        explained_beyond_others=ranking.beyond_others[order],
        pvalues=ranking.pvalues[order],
        explained_by_communities=ranking.by_communities,
        n_permutations=ranking.n_permutations,
        tree=of_tree,
        warnings=(),
        run=run,
    )


def _rankable(attributes: list[Attribute]) -> tuple[list[Attribute], list[str]]:
    """Those that can say anything, and a sentence on each of the others and on each repeat."""
    defects = [(each, each.defect()) for each in attributes]
    notes = [f"Not ranked: {each.name!r} {defect}." for each, defect in defects if defect]
    if not (ranked := [each for each, defect in defects if not defect]):
        raise InputError(
            " ".join(["There is no attribute to rank.", *notes[:3]])
            + " Pass attributes= as a DataFrame or a file, with a column for each."
        )
    return ranked, notes + [
        f"{second.name!r} repeats {first.name!r}, so neither adds anything to the other."
        for first, second in combinations(ranked, 2)
        if first.repeats(second)
    ]
