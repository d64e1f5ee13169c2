"""The review of a graph's clusters."""

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset
from nac_graph.hierarchy.graphs.gibbs import posterior_labels
from nac_graph.hierarchy.graphs.search import GraphSearch
from nac_graph.review.borders import SLIGHT, InnerBorder, Review, review_of
from nac_graph.review.parts import find_parts
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from nac_graph.split_tests.evidence import SAME, UNTESTED, Evidence

_FEWEST_NODES = 5  # in a part; fewer are too few to test
_SURE = 0.9  # confidence; the tree's own mistakes are then too few to split a cluster


def review_graph(
    dataset: Dataset, given: Array, alpha: float, seeds: Seeds, workers: Workers
) -> Review:
    """Against a merger stands the test that its community is one."""
    tree = (search := GraphSearch(dataset, alpha, seeds, workers, given)).grow()
    is_sure, is_stray = tree.confidence >= _SURE, np.zeros(len(given), bool)
    parts = find_parts(given, *tree.communities(), is_sure, is_stray, _FEWEST_NODES)
    pvalues = [tree.evidence_within(leaf).pvalue for leaf in parts.first_leaves]
    mergers = [Evidence(SLIGHT if pvalue <= alpha else SAME, pvalue) for pvalue in pvalues]
    inner = [
        InnerBorder(evidence, is_merged=True) if is_merged else InnerBorder(Evidence(UNTESTED))
        for evidence, is_merged in zip(mergers, np.diff(parts.groups, prepend=-1) == 0, strict=True)
    ]
    is_merged = parts.is_merged[parts.clusters]
    by_part = [evidence if is_merged[part] else None for part, evidence in enumerate(mergers)]
    dispersion, rng = search.model.dispersion, seeds.rng("review")
    posterior = posterior_labels(dataset, parts.mended, dispersion, rng, asked=parts.destinations)
    return review_of(parts, tree, inner, by_part, posterior.labels, posterior.of_asked)
