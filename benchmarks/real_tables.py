"""The tree study on real tables: agreement with known groups, beside scanpy and Harmony.

It needs the `benchmarks` extra.
"""

from __future__ import annotations

import argparse
import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import joblib
import numpy as np
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, datasets
from benchmarks.populations import Drawn, Rng


def _some_rows(data: Drawn, is_kept: Any) -> Drawn:
    batches = None if data.batches is None else data.batches[is_kept]
    return Drawn(data.counts[is_kept], data.labels[is_kept], batches)


def _thinned(data: Drawn, rng: Rng) -> Drawn:
    counts = data.counts.copy()
    counts.data = rng.binomial(counts.data.astype(np.int64), 0.5)
    return _some_rows(data._replace(counts=counts), counts.sum(axis=1) > 0)


def _without_a_group(data: Drawn, rng: Rng) -> Drawn:
    is_kept = data.labels != rng.integers(data.labels.max() + 1)
    return _some_rows(data, is_kept) if is_kept.any() else data


CHANGES: dict[str, Callable[[Drawn, Rng], Drawn]] = {
    "Half the rows": lambda data, rng: _some_rows(data, rng.random(len(data.labels)) < 0.5),
    "Half the counts": _thinned,
    "A group left out": _without_a_group,
}


def scanpy_labels(data: Drawn, seed: int) -> Any:
    """Its usual recipe, with Harmony on the components if there are batches."""
    import anndata
    import harmonypy
    import pandas
    import scanpy
    from scipy import sparse

    cells = anndata.AnnData(sparse.csr_matrix(data.counts, dtype=np.float32))
    scanpy.pp.normalize_total(cells)
    scanpy.pp.log1p(cells)
    scanpy.pp.highly_variable_genes(cells, n_top_genes=min(2000, cells.n_vars), subset=True)
    scanpy.pp.pca(cells, min(50, cells.n_vars - 1), random_state=seed)
    if data.batches is not None:
        points, frame = cells.obsm["X_pca"], pandas.DataFrame({"batch": data.batches.astype(str)})
        moved = harmonypy.run_harmony(points, frame, "batch", random_state=seed, verbose=False)
        corrected = np.asarray(moved.Z_corr)
        cells.obsm["X_pca"] = corrected if len(corrected) == len(points) else corrected.T
    scanpy.pp.neighbors(cells, 15, use_rep="X_pca", transformer="sklearn")
    scanpy.tl.leiden(cells, flavor="igraph", n_iterations=2, random_state=seed)
    return cells.obs["leiden"].cat.codes.to_numpy()


def one_seed(data: Drawn, seed: int, with_changes: bool) -> tuple[Any, list[float]]:
    """The default cut; and the scores of it, of other cuts, of scanpy's, and after each change."""
    warnings.simplefilter("ignore")

    def tree_of(table: Drawn) -> nac_graph.TreeResult:
        return nac_graph.community_tree(table.counts, kind="counts", batch=table.batches, rng=seed)

    tree, rng = tree_of(data), np.random.default_rng(seed)
    by_level = {k: adjusted_rand_score(data.labels, tree.labels_at(k)) for k in tree.levels}
    scores = [by_level[tree.k], adjusted_rand_score(data.labels, scanpy_labels(data, seed))]
    scores += [by_level[tree.distinct_k or 1], max(by_level.values())]
    for change in CHANGES.values() if with_changes else ():
        changed = change(data, rng)
        scores.append(adjusted_rand_score(changed.labels, tree_of(changed).labels))
    return tree.labels, scores


def _table(names: Sequence[str], flags: argparse.Namespace, *, has_batches: bool = False) -> None:
    scores = "Default cut", "Harmony and scanpy" if has_batches else "scanpy", "Gaps alone"
    changes = CHANGES if flags.changes else ()
    common.print_header("Table", "Groups", "K", *scores, "Best level", *changes, "Between seeds")
    rows = []
    for name in names:
        data = Drawn(*datasets.labelled_table(name, has_batches))
        tasks = (joblib.delayed(one_seed)(data, seed, flags.changes) for seed in range(flags.seeds))
        ours, found = zip(*joblib.Parallel(flags.jobs)(tasks), strict=True)
        steady = [adjusted_rand_score(*pair) for pair in itertools.combinations(ours, 2)]
        rows.append([*np.mean(found, axis=0), np.mean(steady)])
        ks = common.span([int(labels.max()) + 1 for labels in ours])
        common.print_row(name, data.labels.max() + 1, ks, *(f"{value:.2f}" for value in rows[-1]))
    if len(names) > 1:
        common.print_row("Mean", "", "", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


def main() -> None:
    parts = "tables", "batches", "one", "newsgroups", "confirm"
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--jobs", type=int, default=-1)
    arguments.add_argument("--only", nargs="+", choices=parts, default=parts[:-1])
    arguments.add_argument("--changes", action="store_true", help="also score changed tables")
    flags, shared = arguments.parse_args(), datasets.shared_loader()
    sets = shared.TABLES, shared.BATCHED, shared.ONE_GROUP, ["newsgroups"], shared.CONFIRM_TABLES
    for part, names in zip(parts, sets, strict=True):
        if part in flags.only:
            _table(names, flags, has_batches=part == "batches")


if __name__ == "__main__":
    main()
