"""The cuts that are worth a look: those at which the rate of links across the splits jumps."""

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.kernels.arrays import ratio

MOST_LEVELS = 5


def find_levels(counts: Array, exposures: Array, default: int) -> tuple[int, ...]:
    """Break the splits into runs that share a rate, at the largest gains in likelihood.

    Args:
        counts: The links across each split, in order, and last those inside the leaves.
        exposures: What each would be by chance.
        default: A K that must be a level.
    """
    totals = np.append(0, counts.cumsum()), np.append(0, exposures.cumsum())

    def likelihood(start: Array, end: Array) -> Array:
        found, expected = (np.maximum(total[end] - total[start], 0) for total in totals)
        return special.xlogy(found, ratio(found, expected))

    borders = np.unique([0, default - 1, len(counts)])
    levels = [default]
    while len(levels) < MOST_LEVELS and len(places := np.setdiff1d(range(len(counts)), borders)):
        after = borders.searchsorted(places)
        start, end = borders[after - 1], borders[after]
        gains = likelihood(start, places) + likelihood(places, end) - likelihood(start, end)
        # The tree was fitted to these rates, so a level must pay for saying what goes with what.
        gains -= (end + 1) * np.log(places + 1) - special.gammaln(places + 2)
        if gains.max() <= 0:
            break
        levels.append(int(places[gains.argmax()]) + 1)
        borders = np.union1d(borders, [levels[-1] - 1])
    return tuple(sorted(levels))
