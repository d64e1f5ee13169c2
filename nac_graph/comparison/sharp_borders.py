"""Parting communities that are closely linked, and yet plainly apart.

A planted partition has one rate between all its communities, so it joins two that are closely
linked, such as two classes of one year. Moves between those would go unseen. They are told from
circles of friends by having next to no members in between.
"""

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import common_refinement
from nac_graph.clustering.leiden import subdivide
from nac_graph.comparison.model import as_memberships, likeliest
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL
from nac_graph.hierarchy.graphs.structures import Assortative
from nac_graph.kernels import entry_rows, ratio

_SHARP = 0.9  # a share of the members, and the confidence with which each must be on its side


def with_sharp_borders(model: PlantedPartition, labels: Array, rng: Rng) -> Array:
    """Divide each community in which nearly every member is plainly in one of Leiden's parts.

    Let a node have the weights x into its own part and y into its closest other one, and let p be
    its own part's share of their volume. Its score is `(x - (x + y) p) / sqrt((x + y) p (1 - p))`,
    with weights in units of the dispersion. The split test must also confirm the division.
    """
    parts, graph = subdivide(model.graph, labels, rng), model.graph.within(labels)
    volumes = np.bincount(parts, graph.degrees)
    weights = graph.matrix @ as_memberships(parts, len(volumes)) / model.dispersion
    nodes, closeness = np.arange(graph.n), weights.copy()
    closeness.data *= (weights.indices != parts[entry_rows(weights)]) / volumes[weights.indices]
    closest = likeliest(closeness)
    own, other = weights[nodes, parts], weights[nodes, closest] * (closest != parts)
    rest = np.bincount(labels, graph.degrees)[labels] - volumes[parts]
    own_volumes = volumes[parts] - graph.degrees
    p = ratio(own_volumes, own_volumes + np.where(closest != parts, volumes[closest], rest))
    scores = ratio(own - (own + other) * p, np.sqrt((own + other) * p * (1 - p)))
    is_sharp = np.bincount(labels, scores > special.ndtri(_SHARP)) >= _SHARP * np.bincount(labels)
    if not is_sharp.any():
        return labels
    tested = np.where(is_sharp, is_sharp.cumsum() - 1, -1)[labels]
    pvalues = special.ndtr(-Assortative(model.graph, model.data).scores(tested, rng))
    is_sharp[is_sharp] = pvalues <= USUAL_LEVEL / len(is_sharp)
    return common_refinement(labels, np.where(is_sharp[labels], parts, 0))
