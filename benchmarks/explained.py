"""The study of `explained`: how far it moves when half of the data are dropped."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import nac_graph
from benchmarks import common, datasets

STEADY = 0.05


def halved(matrix: Any, is_graph: bool, rng: np.random.Generator) -> tuple[Any, Any]:
    """Half of a graph's edges or of a table's rows, and which rows are left."""
    rows = np.arange(matrix.shape[0])
    if not is_graph:
        rows = np.sort(rng.permutation(rows)[::2])
        return matrix[rows], rows
    upper = sparse.triu(matrix, format="csr")
    upper.data *= rng.permutation(upper.nnz) % 2
    return sparse.csr_array(upper + upper.T), rows


def shares(matrix: Any, is_graph: bool, rng: np.random.Generator) -> list[float]:
    """K; and the share in the whole, in a half with its labels, and in a half clustered anew."""
    kind = "undirected" if is_graph else "counts"
    test = partial(nac_graph.nac_test, kind=kind, rng=rng, progress=False)
    whole = nac_graph.select_k(matrix, kind=kind, rng=rng, progress=False)
    half, rows = halved(matrix, is_graph, rng)
    results = whole.test, test(half, labels=whole.labels[rows]), test(half, whole.k)
    return [whole.k, *(np.nan if own.explained is None else own.explained for own in results)]


def main() -> None:
    flags = common.parser(__doc__, draws=5).parse_args()
    loader = datasets.shared_loader()
    common.print_header("Data", "K", "Whole", "Half, same labels", "Half, clustered anew")
    for name in common.chosen([*loader.GRAPHS, *loader.TABLES], flags.only):
        is_graph = name in loader.GRAPHS
        matrix = (datasets.simple_graph(name) if is_graph else loader.table(name))[0]
        one = partial(shares, matrix, is_graph)
        ks, whole, *halves = common.replicate(one, flags.draws, flags.seed, flags.jobs).T
        moves = [np.mean(own - whole) for own in halves]
        cells = [f"{move:+.2f}" if abs(move) < STEADY else f"**{move:+.2f}**" for move in moves]
        common.print_row(name, common.span(ks.astype(int)), f"{whole.mean():.2f}", *cells)


if __name__ == "__main__":
    main()
