"""The paper's connectivity matrices and degree propensities."""

from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.checks import check_integer


def planted_partition(k: int, out_in_ratio: float, *, weights: Any = None) -> Array:
    """The paper's B1, `(1 - ratio) I + ratio`; or with `weights` on the diagonal, its B3.

    A ratio above 1 makes the communities disassortative.
    """
    k = check_integer("k", k, 1)
    diagonal = np.ones(k) if weights is None else np.asarray(weights, float)
    if diagonal.shape != (k,):
        raise InputError(f"weights must hold k={k} numbers, but its shape is {diagonal.shape}.")
    connectivity = (1 - out_in_ratio) * np.diag(diagonal) + out_in_ratio
    if not (connectivity >= 0).all():
        raise InputError(
            f"out_in_ratio={out_in_ratio!r} gives a negative rate. Use a ratio between 0 and 1."
        )
    return connectivity


def permuted_connectivity(k: int, *, gamma: float = 0.7, rng: Any = None) -> Array:
    """The paper's B2: `gamma` of a random symmetric permutation, and the rest uniform noise.

    The paper's text says 0.3, and its authors' code uses 0.7.
    """
    k = check_integer("k", k, 1)
    if not 0 <= gamma <= 1:
        raise InputError(f"gamma must lie between 0 and 1, not {gamma!r}.")
    generator = np.random.default_rng(rng)
    order = generator.permutation(k)
    n_pairs = generator.integers(k // 2 + 1)
    first, second = order[:n_pairs], order[n_pairs : 2 * n_pairs]
    partner = np.arange(k)
    partner[first], partner[second] = second, first
    noise = np.triu(generator.random((k, k)))
    return gamma * np.eye(k)[partner] + (1 - gamma) * (noise + np.triu(noise, 1).T)


def pareto_propensities(n: int, *, shape: float = 4.0, rng: Any = None) -> Array:
    """Pareto values with mean 1. The default is the paper's Pareto(3/4, 4)."""
    if not shape > 1:
        raise InputError(f"shape must exceed 1, or the mean is infinite; got {shape!r}.")
    draws = np.random.default_rng(rng).pareto(shape, check_integer("n", n, 1))
    return (shape - 1) / shape * (1 + draws)
