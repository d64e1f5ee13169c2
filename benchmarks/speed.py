"""Our time and peak memory beside the baseline's and the peers' in one run. Use an idle machine.

Each measurement has a process of its own, which first warms up so that compiling is not timed.
The baseline keeps to one thread, on which it is quickest.
"""

from __future__ import annotations

import argparse
import runpy
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import nac_graph
from benchmarks import common, datasets, races, scale
from benchmarks.settings import graph
from benchmarks.timing import (
    Measured,
    compile_at_once,
    in_fresh_process,
    median_seconds,
    peak_bytes,
)
from nac_graph.models import planted_partition


@dataclass(frozen=True)
class Job:
    """`data` is a number of nodes to simulate, or the name of a Facebook network."""

    task: str
    data: int | str
    target: float


JOBS = {
    "Test, 5,000 nodes": Job("test", 5_000, 4),
    "Test, 100,000 nodes": Job("test", 100_000, 4),
    "Select up to K = 10, 5,000 nodes": Job("select", 5_000, 12),
    "Select up to K = 10, 100,000 nodes": Job("select", 100_000, 80),
    "Profile, Bucknell39": Job("profile", "Bucknell39", 35),
    "Profile, Harvard1": Job("profile", "Harvard1", 35),
}


def simulate(n: int) -> Any:
    """Four communities and a mean degree of 20."""
    return graph(n, planted_partition(4, 0.2), 20).draw(np.random.default_rng(n)).matrix


def ours(task: str, matrix: Any, seed: int) -> Any:
    if task == "test":
        return nac_graph.nac_test(matrix, 4, rng=seed, progress=False).statistic
    if task == "select":
        return nac_graph.select_k(matrix, 10, rng=seed, progress=False).k
    options: dict[str, Any] = {"n_repeats": 20, "method": "snac+", "progress": False}
    return nac_graph.community_profile(matrix, 13, rng=seed, **options).elbow


@cache
def _baseline() -> dict[str, Any]:
    return runpy.run_path(str(datasets.SHARED / "tools" / "baseline.py"))


def theirs(task: str, matrix: Any, seed: int) -> None:
    name, arguments = {
        "test": ("snac_plus", (4,)),
        "select": ("select_k", (10,)),
        "profile": ("profile", (13, 20)),
    }[task]
    _baseline()[name](matrix, *arguments, np.random.default_rng(seed))


def _measure(runner: Callable[[str, Any, int], Any], task: str, path: Path) -> Measured:
    warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
    compile_at_once()
    runner(task if runner is ours else "test", simulate(5_000), 0)
    matrix = sparse.csr_array(sparse.load_npz(path))
    # The odd seed of ours needs the tree, and is far slower. The baseline's long jobs are steady.
    least_runs = 5 if runner is ours or task == "test" else 1
    seconds, answer = median_seconds(lambda seed: runner(task, matrix, seed), least_runs)
    return Measured(seconds, peak_bytes(), answer)


def _compare(task: str, matrix: Any, *runners: Any) -> tuple[list[Measured], float]:
    """Each runner's measurement, and the seconds of one sparse matrix-vector product."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "matrix.npz"
        sparse.save_npz(path, matrix, compressed=False)
        measured = [in_fresh_process(_measure, runner, task, path) for runner in runners]
    vector = np.ones(matrix.shape[1])
    return measured, median_seconds(lambda _: matrix @ vector)[0]


def _against_baseline(names: list[str]) -> None:
    common.print_header(
        "Job",
        "Baseline (s)",
        "Ours (s)",
        "Faster by",
        "Target",
        "Products",
        "Peak MB, baseline",
        "Peak MB, ours",
    )
    for name in names:
        job = JOBS[name]
        matrix = simulate(job.data) if isinstance(job.data, int) else datasets.facebook(job.data)
        (we, they), product = _compare(job.task, matrix, ours, theirs)
        ratio = they.seconds / we.seconds
        common.print_row(
            name,
            f"{they.seconds:.3g}",
            f"{we.seconds:.3g}",
            f"{ratio:.1f}",
            f"{job.target:g}, {'met' if ratio >= job.target else 'MISSED'}",
            f"{we.seconds / product:,.0f}",
            f"{they.peak / 1e6:.0f}",
            f"{we.peak / 1e6:.0f}",
        )


def _a_million() -> None:
    common.print_header("Select up to K = 10", "K", "Seconds", "Ratio", "Products", "Peak MB")
    first = None
    for n in (100_000, 1_000_000):
        (we,), product = _compare("select", simulate(n), ours)
        first = first or we.seconds
        figures = f"{we.seconds:.3g}", f"{we.seconds / first:.1f}", f"{we.seconds / product:,.0f}"
        common.print_row(f"{n:,} nodes", we.answer, *figures, f"{we.peak / 1e6:.0f}")


def _conversion() -> None:
    import igraph
    import networkx

    matrix = simulate(100_000)
    edges = np.column_stack(sparse.triu(matrix).coords).tolist()
    from_edges = networkx.empty_graph(matrix.shape[0])
    from_edges.add_edges_from(edges)
    inputs = {
        "scipy": matrix,
        "igraph": igraph.Graph(matrix.shape[0], edges),
        "networkx": from_edges,
    }
    common.print_header("Test, 100,000 nodes, from", "Seconds", "Ratio")
    compile_at_once()
    ours("test", matrix, 0)
    first = None
    for name, data in inputs.items():
        seconds = median_seconds(lambda seed, data=data: ours("test", data, seed))[0]  # type: ignore[misc]
        first = first or seconds
        common.print_row(name, f"{seconds:.2f}", f"{seconds / first:.2f}")


PARTS = {
    "peers": races.against_peers,
    "many labels": races.many_labels,
    "triangles": races.triangles,
    "first call": races.first_call,
    "conversion": _conversion,
    "million nodes, select": _a_million,
    "million nodes, tree": scale.nodes,
    "million cells": scale.cells,
    "cluster": scale.cluster,
}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument(
        "--only", nargs="+", default=[""], help=f"parts of job names, or of {list(PARTS)}"
    )
    only = arguments.parse_args().only
    if names := common.chosen(JOBS, only):
        _against_baseline(names)
    for name in common.chosen(PARTS, only):
        PARTS[name]()


if __name__ == "__main__":
    main()
