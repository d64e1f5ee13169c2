"""One sweep of Gibbs sampling in a block model. The same source runs plain and compiled."""

import math
from typing import Any

_N_TRIES = 20


def gibbs_loop(
    graph: Any, lifts: Any, model: Any, labels: Any, visits: Any, watched: Any, scratch: Any
) -> None:
    """Add to each visited node's chances of its `watched` clusters, and draw its label afresh.

    Clusters that none of a node's links bear on are pooled, so the time does not grow with K.

    Args:
        graph: CSR arrays of each node's links, to the `n` nodes and then from them.
        lifts: CSR arrays of log rates over the common one: a row for each label, and direction.
        model: By band and cluster, the priors and their logs; by band, the sums of the priors
            alone and times each load; the loads, and their ranges; each node's degrees and band.
        visits: The nodes; for each a uniform draw, or NaN if it stays; and some random labels.
        watched: Nodes x slots, of clusters and of their summed chances. The likeliest cluster takes
            the poorest slot if it has none. The first slot is never taken.
    """
    (starts, ends, weights), (lift_starts, lifted, amounts) = graph, lifts
    priors, log_priors, band_sums, loads, ranges, degrees, bands = model
    (nodes, draws, spares), (slots, totals), (links, met, logs, listed, chances) = (
        visits, watched, scratch,
    )  # fmt: skip
    n, k, n_spent = len(labels), len(logs), 0
    for visit in range(len(nodes)):
        node, n_met, n_listed = nodes[visit], 0, 0
        for entry in range(starts[node], starts[node + 1]):
            other = ends[entry]
            label = labels[other] + 0 if other < n else labels[other - n] + k
            met[n_met] = label
            n_met += links[label] == 0
            links[label] += weights[entry]
        for place in range(n_met):
            label = met[place]
            for entry in range(lift_starts[label], lift_starts[label + 1]):
                cluster = lifted[entry]
                listed[n_listed] = cluster
                n_listed += chances[cluster] < 0
                logs[cluster] += links[label] * amounts[entry]
                chances[cluster] = 0.0
            links[label] = 0.0

        band, sent, received = bands[node], degrees[0, node], degrees[1, node]
        others, first, second = band_sums[0, band], band_sums[1, band], band_sums[2, band]
        best, peak = listed[0], -math.inf
        for place in range(n_listed):
            cluster = listed[place]
            prior, load, load_in = priors[band, cluster], loads[0, cluster], loads[1, cluster]
            others, first, second = others - prior, first - prior * load, second - prior * load_in
            logs[cluster] += log_priors[band, cluster] - sent * load - received * load_in
            if logs[cluster] > peak:
                best, peak = cluster, logs[cluster]
        pooled = -math.inf
        if n_listed < k and others > 0:
            pooled = math.log(others) - sent * min(max(first / others, ranges[0]), ranges[1])
            pooled -= received * min(max(second / others, ranges[2]), ranges[3])
        peak = max(peak, pooled)
        total = pooled = math.exp(pooled - peak)
        for place in range(n_listed):
            cluster = listed[place]
            chances[cluster], logs[cluster] = math.exp(logs[cluster] - peak), 0.0
            total += chances[cluster]

        poorest, is_watched = 1, n_listed == 0
        for slot in range(slots.shape[1]):
            is_watched |= slots[visit, slot] == best
            if slot and totals[visit, slot] <= totals[visit, poorest]:
                poorest = slot
        if not is_watched:
            slots[visit, poorest], totals[visit, poorest] = best, 0.0
        for slot in range(slots.shape[1]):
            own = slots[visit, slot]
            if own >= 0 and chances[own] >= 0:
                totals[visit, slot] += chances[own] / total
            elif own >= 0 and pooled > 0:
                totals[visit, slot] += pooled / total * priors[band, own] / others

        left = draws[visit] * total
        for place in range(n_listed):
            if 0 <= left < chances[listed[place]]:
                labels[node] = listed[place]
            left -= chances[listed[place]]
        for _ in range(_N_TRIES * (left >= 0)):  # a random node's cluster, until it is a pooled one
            labels[node], n_spent = spares[n_spent], (n_spent + 1) % len(spares)
            if chances[labels[node]] < 0:
                break
        for place in range(n_listed):
            chances[listed[place]] = -1.0
