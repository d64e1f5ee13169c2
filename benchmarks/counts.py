"""Time and memory on count matrices, as ratios measured in one run. Run it on an idle machine."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import SpectralCoclustering

import nac_graph
from benchmarks import common
from benchmarks.datasets import LABELLED
from benchmarks.timing import Measured, in_fresh_process, median_seconds, peak_bytes

N_GENES, DENSITY, K = 20_000, 0.05, 4
_CELLS_PER_STEP = 500


def simulate(n_cells: int) -> Any:
    """Overdispersed float32 counts, as AnnData holds them, built without spare copies."""
    rng = np.random.default_rng(0)
    genes = rng.lognormal(0, 0.5, N_GENES) * np.where(
        np.arange(N_GENES) % K == np.arange(K)[:, None], 3, 1
    )
    chances = (genes * DENSITY / genes.mean()).astype(np.float32)
    room = int(1.01 * n_cells * N_GENES * DENSITY)
    indices, values = np.empty(room, np.int32), np.empty(room, np.float32)
    indptr = np.zeros(n_cells + 1, np.int32)
    for start in range(0, n_cells, _CELLS_PER_STEP):
        cells = np.arange(start, min(start + _CELLS_PER_STEP, n_cells))
        seen = rng.random((len(cells), N_GENES), np.float32) < chances[cells % K]
        indptr[cells + 1] = indptr[start] + seen.sum(axis=1).cumsum()
        entries = slice(indptr[start], indptr[cells[-1] + 1])
        indices[entries] = seen.nonzero()[1]
        values[entries] = rng.geometric(0.6, entries.stop - entries.start)
    used = slice(indptr[-1])
    return sparse.csr_array((values[used], indices[used], indptr), shape=(n_cells, N_GENES))


def _measure(task: str, n_cells: int) -> Measured:
    warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)

    def run(matrix: Any) -> str:
        if task == "nac_test":
            return f"p = {nac_graph.nac_test(matrix, K, rng=0, progress=False).pvalue:.2f}"
        numbers = (K, K) if task == "bicluster, K given" else (None, None)
        found = nac_graph.bicluster(matrix, *numbers, rng=0, progress=False)
        return f"{found.k_rows} x {found.k_columns}"

    run(simulate(300))
    matrix = simulate(n_cells)
    seconds, answer = median_seconds(lambda _: run(matrix))
    size = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    return Measured(seconds, peak_bytes(), (answer, size))


def _against_scikit_learn() -> None:
    matrix = LABELLED["pbmc_facs"]().network.matrix.astype(np.float64)
    they = median_seconds(lambda seed: SpectralCoclustering(5, random_state=seed).fit(matrix))[0]
    common.print_header("pbmc_facs, K given", "SpectralCoclustering (s)", "Ours (s)", "Ratio")
    for fallback in ("tree", "elbow"):
        we = _seconds_of_ours(matrix, fallback)
        common.print_row(f"fallback={fallback!r}", f"{they:.2f}", f"{we:.2f}", f"{we / they:.1f}")


def _seconds_of_ours(matrix: Any, fallback: str) -> float:
    def run(seed: int) -> Any:
        return nac_graph.bicluster(matrix, 5, 5, fallback=fallback, rng=seed)

    run(0)
    return median_seconds(run)[0]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--cells", type=int, default=100_000)
    arguments.add_argument("--choose", action="store_true", help="also choose both numbers")
    flags = arguments.parse_args()
    _against_scikit_learn()
    common.print_header(
        "Job", "Answer", "Seconds, a tenth of the cells", "Seconds", "Ratio", "Peak over matrix"
    )
    for task in ("nac_test", "bicluster, K given", "bicluster")[: 2 + flags.choose]:
        small, large = (
            in_fresh_process(_measure, task, n) for n in (flags.cells // 10, flags.cells)
        )
        answer, size = large.answer
        times = (
            f"{small.seconds:.1f}",
            f"{large.seconds:.1f}",
            f"{large.seconds / small.seconds:.1f}",
        )
        common.print_row(task, answer, *times, f"{large.peak / size:.2f}")


if __name__ == "__main__":
    main()
