"""Parts of the speed study: a million nodes, a million cells, and a cluster."""

from __future__ import annotations

import io
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, shapes
from benchmarks.atlases import Atlas
from benchmarks.timing import Measured, compile_at_once, in_fresh_process, peak_bytes, verdict

_SIZES = 100_000, 1_000_000
_COLUMNS = "K", "ARI", "Seconds", "Ratio", "Target", "Peak GB", "Target", "Map", "Report"


def _timed(call: Callable[[], Any], truth: Any) -> Measured:
    start, result = time.perf_counter(), call()
    seconds, peak = time.perf_counter() - start, peak_bytes()
    found = result.labels.max() + 1, f"{adjusted_rand_score(truth, result.labels):.3f}"
    return Measured(seconds, peak, (*found, *_showing(result, seconds)))


def _showing(result: Any, of_analysis: float) -> tuple[str, str]:
    """The time of the first map and then of the report, also over that of the analysis."""
    start, figure = time.perf_counter(), Figure()
    result.plot_map(figure.add_subplot())
    figure.savefig(io.BytesIO())
    drawn, size = time.perf_counter(), len(result.to_html().encode())
    of_map, of_report = (
        f"{seconds:.1f} s, {seconds / of_analysis:.2f}"
        for seconds in (drawn - start, time.perf_counter() - drawn)
    )
    return of_map, f"{of_report}; {size / 1e6:.1f} MB"


def _row(
    name: str, measured: Measured, first: Measured, most: tuple[float, float] | None = None
) -> None:
    ratio, peak = measured.seconds / first.seconds, measured.peak / 1e9
    met = (verdict(ratio, most[0]), verdict(peak, most[1])) if most else ("", "")
    figures = f"{measured.seconds:.3g}", f"{ratio:.1f}", met[0], f"{peak:.2f}", met[1]
    common.print_row(name, *measured.answer[:2], *figures, *measured.answer[2:])


def _tree_of_nodes(folder: Path) -> Measured:
    compile_at_once()
    nac_graph.community_tree(shapes.lfr(5000, 30, 0.5, np.random.default_rng(0)).matrix, rng=0)
    matrix = sparse.load_npz(folder / "graph.npz")
    return _timed(lambda: nac_graph.community_tree(matrix, rng=0), np.load(folder / "labels.npy"))


def nodes() -> None:
    common.print_header("`community_tree`", *_COLUMNS)
    found = []
    for n, k in zip(_SIZES, (450, 2000), strict=True):
        with tempfile.TemporaryDirectory() as folder:
            drawn = shapes.lfr(n, k, 0.3, np.random.default_rng(0))
            sparse.save_npz(Path(folder, "graph.npz"), drawn.matrix, compressed=False)
            np.save(Path(folder, "labels.npy"), drawn.labels)
            found.append(in_fresh_process(_tree_of_nodes, Path(folder)))
        _row(f"{n:,} nodes", found[-1], found[0], (15, 3))


def _on_cells(path: Path, function: str, options: dict[str, Any]) -> Measured:
    import anndata

    cells = anndata.read_h5ad(path, backed="r")
    return _timed(lambda: getattr(nac_graph, function)(cells, rng=0, **options), cells.obs["type"])


def cells() -> None:
    """The seconds include loading the compiled loops."""
    common.print_header("From a backed file", *_COLUMNS)
    jobs: dict[str, tuple[str, dict[str, Any]]] = {
        "`community_tree`": ("community_tree", {}),
        "The same on two cores": ("community_tree", {"n_jobs": 2}),
        "`nac_test(labels=...)`": ("nac_test", {"labels": "type"}),
    }
    firsts: dict[str, Measured] = {}
    for n in _SIZES:
        with tempfile.TemporaryDirectory() as folder:
            Atlas().write(n, path := Path(folder, "cells.h5ad"))
            for name, job in jobs.items():
                measured, most = in_fresh_process(_on_cells, path, *job), (12, 2)
                _row(
                    f"{name}, {n:,} cells",
                    measured,
                    firsts.setdefault(name, measured),
                    most if "tree" in name else None,
                )


def cluster() -> None:
    """Two workers, which may each use less memory than a quarter of the matrix takes."""
    import anndata
    from dask.distributed import Client, LocalCluster

    common.print_header(
        "1,000,000 cells", "Seconds", "Same labels", "Matrix GB", "Worker's peak GB"
    )
    with tempfile.TemporaryDirectory() as folder:
        Atlas().write(_SIZES[1], path := Path(folder, "cells.h5ad"))
        alone = nac_graph.community_tree(cells := anndata.read_h5ad(path, backed="r"), rng=0)
        lazy = anndata.experimental.read_elem_lazy(cells.file["X"], chunks=(10_000, -1))
        options = {"threads_per_worker": 1, "memory_limit": "800MB", "dashboard_address": None}
        with (
            LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster,
            Client(cluster) as client,
        ):
            start, tree = (
                time.perf_counter(),
                nac_graph.community_tree(anndata.AnnData(lazy), rng=0),
            )
            seconds, peak = time.perf_counter() - start, max(client.run(peak_bytes).values())
        is_same, size = np.array_equal(tree.leaves, alone.leaves), path.stat().st_size
        common.print_row(
            "`community_tree`", f"{seconds:.0f}", is_same, f"{size / 1e9:.1f}", f"{peak / 1e9:.2f}"
        )
