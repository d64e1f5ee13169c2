"""Compiled twins of the functions in `links`."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.jit import compile_loop, unsigned

Arrays = tuple[Array, ...]


@compile_loop
def inner_links(
    indptr: Array, indices: Array, data: Array, labels: Array, nodes: Array, places: Array,
    out: Arrays,
) -> None:  # fmt: skip
    starts, ends, weights = out
    kept = unsigned(0)
    for place in range(len(nodes)):
        node = unsigned(nodes[place])
        own = labels[node]
        if own >= 0:
            for entry in range(unsigned(indptr[node]), unsigned(indptr[nodes[place] + 1])):
                other = unsigned(indices[entry])
                ends[kept], weights[kept] = places[other], data[entry]
                kept += unsigned(labels[other] == own)  # a branch would often be mispredicted
        starts[place + 1] = kept


@compile_loop
def links_by_cluster(
    indptr: Array, indices: Array, data: Array, labels: Array, sets: Arrays, scratch: Arrays,
    out: Arrays,
) -> None:  # fmt: skip
    (borders, members), (sums, met), (starts, ends, weights) = sets, scratch, out
    kept = 0
    for row in range(len(borders) - 1):
        n_met = unsigned(0)
        for member in range(borders[row], borders[row + 1]):
            node = members[member]
            for entry in range(unsigned(indptr[node]), unsigned(indptr[node + 1])):
                label = unsigned(labels[unsigned(indices[entry])])
                met[n_met] = label
                n_met += unsigned(sums[label] == 0)
                sums[label] += data[entry]
        for place in range(np.intp(n_met) - 1, -1, -1):  # in the order of scipy's product
            label = unsigned(met[unsigned(place)])
            ends[unsigned(kept)], weights[unsigned(kept)], sums[label] = label, sums[label], 0
            kept += 1
        starts[row + 1] = kept
