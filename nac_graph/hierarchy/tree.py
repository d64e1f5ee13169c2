"""A graph's tree of communities, from the default cut up to the root and down to the leaves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.blocks import BlockCode, disassortative_partition
from nac_graph.clustering.description import Code
from nac_graph.clustering.faint import CarefulGraphClusterer, GrowingClusterer
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.mending import mend
from nac_graph.clustering.planted import shortest_partition
from nac_graph.hierarchy.branches import flatten
from nac_graph.hierarchy.confidence import likeliest
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.evidence import Evidence
from nac_graph.hierarchy.graphs import Blocks, Communities
from nac_graph.hierarchy.growing import Divider, grow
from nac_graph.hierarchy.levels import find_levels
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

DEFAULT_LEVEL = 0.05
_N_RUNS = 3  # of the search; more gain little
_MOST_FAINT = 8


@dataclass(frozen=True, eq=False)
class Tree:
    """`pvalues` and `separations` are by split, and `confidence` is in the default cut, `k`."""

    cuts: Cuts
    k: int
    is_faint: bool  # whether no partition shortened a graph's description, or no gap parts a table
    alpha: float
    levels: tuple[int, ...]
    pvalues: Array
    separations: Array
    leaf_pvalues: Array
    confidence: Array
    evidence: tuple[Evidence, ...] = ()  # for each split of a table


def graph_tree(
    problem: Problem, alpha: float, seeds: Seeds, workers: Workers, given: Array | None = None
) -> Tree:
    """The search for the default cut also starts from any `given` labels."""
    code = Code(problem)
    labels = shortest_partition(code, seeds.child("planted"), workers, _N_RUNS)
    if given is not None:
        labels = max(labels, mend(code, given, seeds.rng("given")), key=code.saving)
    labels, divider = _or_blocks(problem, code, labels, alpha, seeds)
    if is_faint := not labels.any():
        labels = _faint(problem, divider, alpha, seeds)
    labels, confidence, _ = likeliest(problem, labels, code.lump, seeds.rng("confidence"))
    labels = renumbered(labels)
    root, k = divider.join(labels), int(labels.max()) + 1
    for branch in root.walk():
        branch.is_default = bool(branch.sides)
    grow(root, divider, alpha, seeds.child("tests"))
    cuts, splits, leaves = flatten(root)
    return Tree(
        cuts,
        k,
        is_faint,
        alpha,
        find_levels(*_links_across(code, cuts), k),
        np.array([branch.pvalue for branch in splits]),
        divider.separations(cuts),
        np.array([branch.pvalue for branch in leaves]),
        confidence,
    )


def _or_blocks(
    problem: Problem, code: Code, labels: Array, alpha: float, seeds: Seeds
) -> tuple[Array, Communities | Blocks]:
    """These communities, unless blocks with partners describe the graph more briefly."""
    spectral, full = (
        CarefulGraphClusterer(FOR_ROWS, seeds.child("blocks")),
        BlockCode(problem, code),
    )
    if (blocks := disassortative_partition(full, spectral, labels)) is not None:
        # Hubs that have run out of other hubs look like partners of the rest, except to the test.
        joined = full.partners_joined(blocks)
        is_mixed = _is_mixed(Blocks(problem), joined, alpha, seeds.rng("partners"))
        if (is_mixed[joined] & (np.bincount(joined)[joined] > np.bincount(blocks)[blocks])).any():
            return blocks, Blocks(problem)
    return labels, Communities(code.links)


def _is_mixed(divider: Divider, labels: Array, alpha: float, rng: Rng) -> Array:
    """For each cluster, whether it is more than one, at its share of the level."""
    return special.ndtr(-divider.scores(labels, rng)) <= alpha * np.bincount(labels) / len(labels)


def _faint(problem: Problem, divider: Divider, alpha: float, seeds: Seeds) -> Array:
    """Communities that held-out nodes confirm, though their labels are too unsure to save nats."""
    clusterer = GrowingClusterer(FOR_ROWS, seeds.child("faint"))
    for k in range(1, max(min(_MOST_FAINT, problem.n_rows // 2), 1) + 1):
        labels = renumbered(clusterer.labels(problem, k))
        # For one cluster these are the very folds that will test the root.
        if not _is_mixed(divider, labels, alpha, seeds.rng("tests", k - 1)).any():
            break
    return labels


def _links_across(code: Code, cuts: Cuts) -> tuple[Array, Array]:
    """Across each split and then inside the leaves: the links, and the products of volumes."""
    blocks = code.links.merged(cuts.leaves)
    totals, counts = blocks.matrix, []
    for start, place, end in cuts.spans:
        entries = slice(totals.indptr[start], totals.indptr[place])
        targets = totals.indices[entries]
        counts.append(totals.data[entries] @ ((place <= targets) & (targets < end)))
    inside = code.groups(cuts.leaves, totals.diagonal())
    exposures = np.append(cuts.by_side(blocks.volumes).prod(axis=1), inside.exposure.sum() / 2)
    return np.append(counts, inside.inner.sum() / 2) / code.lump, exposures
