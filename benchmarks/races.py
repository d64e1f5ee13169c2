"""Parts of the speed study: our time beside what people use now, each peer on its best threads."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import nac_graph
from benchmarks import common, datasets, peers, shapes
from benchmarks.atlases import Atlas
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

_THREADS = 1, 2
_SELECT_OVER_TREE, _GAIN_ON_TWO_CORES = 1.5, 1.5  # the targets
_FIRST_CALL = """
import networkx, nac_graph
assert networkx.planted_partition_graph(4, 500, 0.04, 0.004, seed=0).select_k(rng=0).k == 4
"""


class Race(NamedTuple):
    """`load` gives a matrix and its true labels. `target` is the tree's time over the peer's."""

    load: Callable[[], tuple[Any, Any]]
    kind: str
    target: float
    n_seeds: int = 5
    nothing_fits: bool = True  # so that `select_k` is timed too


def _simulated_graph(draw: Any) -> tuple[Any, Any]:
    drawn = draw(100_000, 450, 0.3, np.random.default_rng(0))
    return drawn.matrix, drawn.labels


def _simulated_cells(n_cells: int) -> tuple[Any, Any]:
    return Atlas().matrix(n_cells), Atlas().cells(n_cells)[0]


def _real_cells(name: str) -> tuple[Any, Any]:
    return datasets.labelled_table(name, False)[:2]


RACES = {
    "LFR, 100,000 nodes": Race(partial(_simulated_graph, shapes.lfr), "undirected", 1.5),
    "Uneven blocks, 100,000 nodes": Race(
        partial(_simulated_graph, shapes.uneven), "undirected", 1.5
    ),
    "as_internet": Race(partial(datasets.simple_graph, "as_internet"), "undirected", 10),
    "fb_amherst_year": Race(partial(datasets.simple_graph, "fb_amherst_year"), "undirected", 10),
    "pbmc_facs": Race(partial(_real_cells, "pbmc_facs"), "counts", 4),
    "mca_bladder": Race(partial(_real_cells, "mca_bladder"), "counts", 4),
    "20,000 cells": Race(partial(_simulated_cells, 20_000), "counts", 1.5, 3, nothing_fits=False),
    "60,000 cells": Race(partial(_simulated_cells, 60_000), "counts", 1, 3, nothing_fits=False),
}

Runner = Callable[[int], Any]  # from a seed to labels


def _graph_peers(matrix: Any) -> dict[tuple[str, int], Runner]:
    """By name and threads. They get their graphs ready-made, while we also check the matrix."""
    for_leiden, for_louvain = peers.seeded_graph(matrix, 0), peers.networkit_graph(matrix)

    def leiden(_seed: int) -> Any:
        return for_leiden.community_leiden("modularity", n_iterations=-1).membership

    louvains = {("NetworKit", n): partial(peers.parallel_louvain, for_louvain, n) for n in _THREADS}
    return {("Leiden", 1): leiden, **louvains}  # igraph's has no threads


def _table_peers(counts: Any) -> dict[tuple[str, int], Runner]:
    def recipe(n_threads: int, seed: int) -> Any:
        import numba
        import scanpy

        numba.set_num_threads(n_threads)
        scanpy.settings.n_jobs = n_threads
        with threadpool_limits(n_threads):
            return scanpy_labels(Drawn(counts, None), seed)

    return {("scanpy", n_threads): partial(recipe, n_threads) for n_threads in _THREADS}


def _race(name: str) -> Measured:
    """The answer has, by runner and threads, the median seconds and the mean agreement."""
    warnings.simplefilter("ignore")
    compile_at_once()
    matrix, truth = (race := RACES[name]).load()

    def runners_on(data: Any) -> dict[tuple[str, int], Runner]:
        def ours(function: Any, n_jobs: int, seed: int) -> Any:
            return function(data, kind=race.kind, rng=seed, n_jobs=n_jobs, progress=False).labels

        runners = _table_peers(data) if race.kind == "counts" else _graph_peers(data)
        runners |= {("tree", n): partial(ours, nac_graph.community_tree, n) for n in _THREADS}
        if race.nothing_fits:
            runners["select_k", 1] = partial(ours, nac_graph.select_k, 1)
        return runners

    for run in runners_on(matrix[:5000] if race.kind == "counts" else matrix).values():
        run(0)  # which compiles all that is needed
    runners, found = runners_on(matrix), dict[tuple[str, int], list[tuple[float, float]]]()
    for seed in range(race.n_seeds):  # they take turns, since the machine's speed drifts
        for key, run in runners.items():
            start, labels = time.perf_counter(), run(seed)
            seconds = time.perf_counter() - start
            found.setdefault(key, []).append((seconds, adjusted_rand_score(truth, labels)))
    answer = {key: (np.median(runs, 0)[0], np.mean(runs, 0)[1]) for key, runs in found.items()}
    return Measured(answer["tree", 1][0], peak_bytes(), answer)


def _seconds(run: Any, *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    run(*arguments, **options)
    return time.perf_counter() - start


def against_peers() -> None:
    common.print_header("Data", "Method", "Threads", "Seconds", "ARI", "Ratio", "Target")
    for name, race in RACES.items():
        measured = in_fresh_process(_race, name)
        for (method, n_threads), (seconds, agreement) in measured.answer.items():
            best = min(
                taken for (other, _), (taken, _) in measured.answer.items() if other == method
            )
            ratio = _ratio(race, method, n_threads, seconds, measured.seconds, seconds == best)
            common.print_row(name, method, n_threads, f"{seconds:.3g}", f"{agreement:.3f}", *ratio)
    print(f"\nTwo threads of pure arithmetic gain {_gain_of_two_threads():.2f} on this machine.")


def _ratio(
    race: Race, method: str, n_threads: int, seconds: float, of_tree: float, is_best: bool
) -> tuple[str, str]:
    """A row's time beside the tree's on one core, in words, and its target."""
    if method == "select_k":
        return f"{seconds / of_tree:.2f} of the tree", verdict(seconds / of_tree, _SELECT_OVER_TREE)
    if method == "tree" and n_threads > 1:
        is_met = (gain := of_tree / seconds) >= _GAIN_ON_TWO_CORES
        return f"gains {gain:.2f}", f"{_GAIN_ON_TWO_CORES}, {'met' if is_met else 'MISSED'}"
    if method == "tree" or not is_best:
        return "", ""
    target = verdict(of_tree / seconds, race.target) if method != "NetworKit" else ""
    return f"the tree takes {of_tree / seconds:.2f}", target


def _gain_of_two_threads() -> float:
    """The most that `n_jobs=2` could gain. It is below 2 if the cores share their hardware."""
    square = np.random.default_rng(0).random((1000, 1000))

    def products(n_threads: int) -> None:
        with threadpool_limits(1), ThreadPoolExecutor(n_threads) as threads:
            list(threads.map(lambda _: (square @ square).sum(), range(20)))

    one, two = np.median([[_seconds(products, n) for n in _THREADS] for _ in range(7)], axis=0)
    return float(one / two)


def _select_on_triangles(n_triangles: int) -> Measured:
    warnings.simplefilter("ignore")
    compile_at_once()
    triangles = sparse.block_diag([1 - np.eye(3)] * n_triangles, "csr")
    select = partial(nac_graph.select_k, triangles, progress=False)
    select(rng=0)
    seconds, result = median_seconds(lambda seed: select(rng=seed), 3)
    return Measured(seconds, peak_bytes(), result.k)


def triangles() -> None:
    few, many = (in_fresh_process(_select_on_triangles, n) for n in (250, 1000))
    common.print_header("`select_k`", "250 triangles", "1,000", "Ratio", "Target")
    figures = (f"{each.seconds:.2f} s, K = {each.answer}" for each in (few, many))
    ratio = many.seconds / few.seconds
    common.print_row("Disjoint triangles", *figures, f"{ratio:.1f}", verdict(ratio, 6))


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
