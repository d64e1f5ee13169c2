"""Parts of the speed study: our time beside what people use now, each on one thread."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import nac_graph
from benchmarks import common, datasets, peers, shapes
from benchmarks.populations import Drawn
from benchmarks.real_tables import scanpy_labels
from benchmarks.timing import (
    Measured,
    compile_at_once,
    in_fresh_process,
    median_seconds,
    peak_bytes,
    verdict,
)

# The most times the peer's that `community_tree` and `select_k` should take.
TARGETS = {
    "LFR, 100,000 nodes": (2.5, 5),
    "Uneven blocks, 100,000 nodes": (2.5, 5),
    "as_internet": (10, 25),
    "fb_amherst_year": (10, 25),
    "pbmc_facs": (2, 8),
    "mca_bladder": (2, 8),
}
_FUNCTIONS = "community_tree", "select_k"
_FIRST_CALL = """
import networkx, nac_graph
assert networkx.planted_partition_graph(4, 500, 0.04, 0.004, seed=0).select_k(rng=0).k == 4
"""


def _data(name: str) -> Any:
    if "nodes" in name:
        draw = shapes.lfr if name.startswith("LFR") else shapes.uneven
        return draw(100_000, 450, 0.3, np.random.default_rng(0)).matrix
    is_graph = name in datasets.shared_loader().GRAPHS
    return (datasets.simple_graph(name) if is_graph else datasets.labelled_table(name, False))[0]


def _peer(matrix: Any) -> Any:
    """Leiden gets its graph ready-made, while our time includes checking the matrix."""
    if matrix.shape[0] != matrix.shape[1]:
        return partial(scanpy_labels, Drawn(matrix, None))
    graph = peers.seeded_graph(matrix, 0)
    return lambda _: graph.community_leiden("modularity", n_iterations=-1)


def _race(name: str) -> Measured:
    """The answer is the seconds of each function, on one core and on two."""
    warnings.simplefilter("ignore")
    compile_at_once()
    matrix = _data(name)

    def ours(function: str, n_jobs: int, seed: int) -> None:
        getattr(nac_graph, function)(matrix, rng=seed, n_jobs=n_jobs, progress=False)

    with threadpool_limits(1):
        (peer := _peer(matrix))(0)
        ours("select_k", 1, 0)
        runs = [partial(ours, function, n_jobs) for function in _FUNCTIONS for n_jobs in (1, 2)]
        # They take turns, since the machine's speed drifts.
        rounds = [[_seconds(run, seed) for run in (peer, *runs)] for seed in range(5)]
    theirs, *seconds = np.median(rounds, axis=0)
    return Measured(theirs, peak_bytes(), np.reshape(seconds, (2, 2)))


def _seconds(run: Any, *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    run(*arguments, **options)
    return time.perf_counter() - start


def against_peers() -> None:
    common.print_header(
        "Data", "Job", "Peer (s)", "Ours (s)", "Ratio", "Target", "Gain on two cores"
    )
    os.environ["NUMBA_NUM_THREADS"] = "1"  # scanpy's
    for name, targets in TARGETS.items():
        peer = in_fresh_process(_race, name)
        for function, (one, two), most in zip(_FUNCTIONS, peer.answer, targets, strict=True):
            figures = f"{peer.seconds:.2g}", f"{one:.2g}", f"{(ratio := one / peer.seconds):.1f}"
            common.print_row(
                name, f"`{function}`", *figures, verdict(ratio, most), f"{one / two:.2f}"
            )


def _test_labels(k: int) -> Measured:
    warnings.simplefilter("ignore")
    compile_at_once()
    drawn = shapes.lfr(100_000, 1000, 0.3, np.random.default_rng(0))
    test = partial(
        nac_graph.nac_test, drawn.matrix, labels=drawn.labels * k // 1000, progress=False
    )
    test(rng=0)
    return Measured(median_seconds(lambda seed: test(rng=seed), 3)[0], peak_bytes(), None)


def many_labels() -> None:
    few, many = (in_fresh_process(_test_labels, k) for k in (10, 1000))
    common.print_header("`nac_test(labels=...)`", "10 communities", "1,000", "Ratio", "Target")
    for name, first, second in (
        ("Seconds", few.seconds, many.seconds),
        ("Peak MB", few.peak / 1e6, many.peak / 1e6),
    ):
        figures = f"{first:.3g}", f"{second:.3g}", f"{second / first:.1f}"
        common.print_row(name, *figures, verdict(second / first, 3))


def first_call() -> None:
    def seconds(code: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return _seconds(
                subprocess.run, [sys.executable, "-c", code], env=environment, check=True
            )

    codes = "import networkx, pandas, sklearn", _FIRST_CALL
    imports, ours = np.median([list(map(seconds, codes)) for _ in range(5)], axis=0)
    common.print_header("A new process", "Imports (s)", "Ours (s)", "Ratio", "Target")
    figures = f"{imports:.2f}", f"{ours:.2f}", f"{ours / imports:.1f}"
    common.print_row("`select_k`, 26,000 edges", *figures, verdict(ours / imports, 2.5))
