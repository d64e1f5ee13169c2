"""Specks: communities of a handful of nodes, which a headline counts apart."""

import numpy as np

from nac_graph._types import Array

HANDFUL = 10  # nodes
SMALL_SHARE = 0.1  # of another group's size


def are_specks(sizes: Array) -> Array:
    """Those with fewer than 10 nodes, and at most a tenth as many as the median node's community.

    So the cliques of five in a ring are no specks, and one beside two camps of 600 is.
    """
    typical = np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf")
    return (sizes < HANDFUL) & (sizes <= SMALL_SHARE * typical)
