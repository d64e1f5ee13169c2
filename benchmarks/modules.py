"""Modules of columns, beside Hotspot and scikit-learn's spectral coclustering.

The parts are `planted`, `null`, `cells`, `named`, `tables` and `confirm`. All but the first two
need the shared data. Times are fair only if nothing else runs.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import runpy
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.cluster import SpectralCoclustering
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import nac_graph
from benchmarks import common
from benchmarks.datasets import DATA, SHARED, agreement, shared_loader
from benchmarks.planted_modules import Design
from benchmarks.timing import compile_at_once

Finder = Callable[[Any], Any]  # from counts to each column's module

_BULK: dict[str, Any] = {"n_columns": 10_000, "sizes": (50, 200), "mean_count": 500}
_WHOLE: dict[str, Any] = {"n_columns": 20_000, "n_modules": 20, "n_types": 10}
PLANTED = {
    "8 in 3,000 genes": Design(n_columns=3000, n_modules=8, n_types=4),
    "12 in 5,000": Design(),
    "12 in 5,000, with batches": Design(batch_effect=0.5),
    "20 in 20,000": Design(**_WHOLE, mean_count=0.25, member_rate=4),
    "20 in 20,000, rare members": Design(**_WHOLE, mean_count=0.2),
    "8 in 5,000, 500 cells": Design(n_rows=500, n_modules=8, n_types=4),
    "bulk, 2 in 6 samples": Design(6, n_modules=2, n_types=2, dispersion=0.03, **_BULK),
    "bulk, 4 in 12 samples": Design(12, n_modules=4, n_types=3, dispersion=0.05, **_BULK),
    "bulk, 6 in 20 samples": Design(20, n_modules=6, n_types=3, dispersion=0.05, **_BULK),
}
_NONE: dict[str, Any] = {"n_columns": 3000, "n_modules": 0, "n_types": 0}
NULL = {
    "600 cells, uneven depths": Design(600, depth_spread=1.0, **_NONE),
    "600 cells, dispersion 1, batches": Design(600, dispersion=1, batch_effect=0.7, **_NONE),
    "60 samples, dispersion 3": Design(60, mean_count=10, dispersion=3, depth_spread=1, **_NONE),
    "8 samples, low counts, uneven depths": Design(8, mean_count=3, depth_spread=1, **_NONE),
    "12 samples, batches": Design(12, mean_count=300, dispersion=0.05, batch_effect=0.5, **_NONE),
}
CELLS = ("pbmc_facs", "kang_ifnb", "pbmc4k")
_SEEN_IN = 10  # cells; rarer genes are left out for every method
_INTERFERON = ["ISG15", "ISG20", "IFI6", "IFIT1", "IFIT2", "IFIT3", "MX1", "OAS1", "RSAD2", "LY6E"]
_ANAEROBES = ["Atopobium", "Sneathia", "Prevotella", "Dialister", "Megasphaera", "Gardnerella"]


def ours(counts: Any, batches: Any = None, seed: Any = 0, **options: Any) -> Any:
    return nac_graph.bicluster(counts, batch=batches, rng=seed, **options).column_labels


def hotspot(counts: Any, n_genes: int = 500) -> Any:
    """As in its tutorial: 20 components, 30 neighbours, its 500 best genes, modules of 15."""
    import anndata
    from hotspot import Hotspot

    seen = np.flatnonzero((counts > 0).sum(axis=0) >= min(_SEEN_IN, counts.shape[0] // 3))
    cells, labels = (
        anndata.AnnData(sparse.csc_matrix(counts[:, seen])),
        np.full(counts.shape[1], -1),
    )
    depths = cells.obs["depth"] = np.asarray(counts.sum(axis=1)).ravel()
    logs = sparse.csr_array(counts[:, seen] * (np.median(depths) / depths)[:, None]).log1p()
    cells.obsm["pca"] = PCA(20, svd_solver="arpack", random_state=0).fit_transform(logs)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        model = Hotspot(cells, model="danb", latent_obsm_key="pca", umi_counts_obs_key="depth")
        model.create_knn_graph(weighted_graph=False, n_neighbors=30)
        genes = (
            model.compute_autocorrelations(jobs=1).query("FDR < 0.05").nlargest(n_genes, "Z").index
        )
        if len(genes) >= 15:
            model.compute_local_correlations(genes, jobs=1)
            modules = model.create_modules(15, core_only=True, fdr_threshold=0.05)
            labels[seen[modules.index.astype(int)]] = modules
    return labels


def coclustering(counts: Any, k: int) -> Any:
    """It must be told the number, and labels every column that has a count."""
    seen, labels = np.flatnonzero(counts.sum(axis=0)), np.full(counts.shape[1], -1)
    model = SpectralCoclustering(k, random_state=0).fit(
        sparse.csr_matrix(counts[:, seen], dtype=float)
    )
    labels[seen] = model.column_labels_
    return labels


def n_modules(labels: Any) -> int:
    return len(np.unique(labels[labels >= 0]))


def recovery(truth: Any, labels: Any) -> tuple[int, float, float]:
    """The number found, the adjusted Rand index over true members, and the share of background."""
    is_member = truth >= 0
    background = (labels[~is_member] >= 0).sum() / max((labels >= 0).sum(), 1)
    return n_modules(labels), adjusted_rand_score(truth[is_member], labels[is_member]), background


def planted(flags: argparse.Namespace) -> None:
    def one(design: Design, method: str, rng: np.random.Generator) -> tuple[int, float, float]:
        drawn = design.draw(rng)
        if method == "ours":
            # A bulk design can be a block model, which by default would label the background too.
            forced = {"modules": True} if design.n_rows < 100 else {}
            return recovery(drawn.modules, ours(drawn.counts, drawn.batches, rng, **forced))
        if method == "Hotspot":  # each peer is told what it cannot choose
            return recovery(drawn.modules, hotspot(drawn.counts, (drawn.modules >= 0).sum()))
        return recovery(drawn.modules, coclustering(drawn.counts, design.n_modules + 1))

    common.print_header("Design", "Method", "Modules", "Adjusted Rand (worst)", "Background")
    for name in common.chosen(PLANTED, flags.only):
        design = PLANTED[name]
        has_peers = flags.peers and design.n_rows >= 100 and not design.batch_effect
        for method in ("ours", "Hotspot", "coclustering")[: 3 if has_peers else 1]:
            draws = min(flags.draws, 2) if method == "Hotspot" else flags.draws
            found = common.replicate(partial(one, design, method), draws, flags.seed, flags.jobs)
            numbers, indices, background = found.T
            index = f"{indices.mean():.2f} ({indices.min():.2f})"
            common.print_row(
                name, method, common.span(numbers.astype(int)), index, f"{background.mean():.1%}"
            )


def null(flags: argparse.Namespace) -> None:
    def has_none(design: Design, rng: np.random.Generator) -> bool:
        drawn = design.draw(rng)
        return not n_modules(ours(drawn.counts, drawn.batches, rng, modules=True))

    common.print_header("Independent columns", "Share with no module")
    for name in common.chosen(NULL, flags.only):
        hits = common.replicate(
            partial(has_none, NULL[name]), 10 * flags.draws, flags.seed, flags.jobs
        )
        common.print_row(name, common.share(hits, 2))


def halves(find: Finder, counts: Any, seed: int) -> str:
    """The adjusted Rand index between disjoint halves of the rows, on columns that both assign."""
    half = np.random.default_rng(seed).permutation(counts.shape[0]) % 2
    first, second = (find(counts[np.flatnonzero(half == side)]) for side in (0, 1))
    both = (first >= 0) & (second >= 0)
    return f"{adjusted_rand_score(first[both], second[both]):.2f}" if both.any() else "n/a"


def _timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def cells(flags: argparse.Namespace) -> None:
    loader = shared_loader()
    enrichment = runpy.run_path(str(SHARED / "tools" / "enrichment.py"))["enrichment"]
    finders: dict[str, Finder] = {"ours": partial(ours, seed=flags.seed)}
    if flags.peers:
        finders |= {"Hotspot": hotspot, "coclustering": partial(coclustering, k=12)}
    compile_at_once()
    for find in finders.values():  # so that no one's compiling is timed
        find(
            Design(n_rows=500, n_columns=1000, n_modules=4, n_types=2)
            .draw(np.random.default_rng(0))
            .counts
        )
    titles = "Modules", "Genes", "Enriched", "Gene sets", "Halves", "Seconds", "Over the tree's"
    common.print_header("Cells", "Method", *titles)
    for name in common.chosen(CELLS, flags.only):
        counts = loader.table(name)[0]
        seen = np.flatnonzero((counts > 0).sum(axis=0) >= _SEEN_IN)
        counts, symbols = counts[:, seen], np.array(loader.column_names(name))[seen]
        tree_seconds = _timed(partial(nac_graph.community_tree, counts, rng=flags.seed))[1]
        for method, find in finders.items():
            labels, seconds = _timed(partial(find, counts))
            share, n_sets = enrichment(symbols, labels)
            found = n_modules(labels), f"{(labels >= 0).sum():,}", f"{share:.0%}", n_sets
            times = f"{seconds:.1f}", f"{seconds / tree_seconds:.1f}"
            common.print_row(name, method, *found, halves(find, counts, flags.seed), *times)


def raised_by_treatment(counts: pd.DataFrame) -> Any:
    """Of `pasilla`'s genes: those above 50, twice as high if treated, and so in every sample."""
    logs = np.log(counts.loc[:, counts.min() > 0])
    scaled = counts.div(np.exp((logs - logs.mean()).median(axis=1)), axis=0)
    is_treated = counts.index.str.startswith("treated")
    treated, others = scaled[is_treated], scaled[~is_treated]
    is_raised = (treated.mean() > 2 * others.mean()) & (treated.min() > others.max())
    return (is_raised & (treated.mean() > 50)).to_numpy()


def named(flags: argparse.Namespace) -> None:
    """Sets of columns that are known to go together, and the module that holds most of each."""
    loader = shared_loader()
    pasilla = pd.read_csv(DATA / "counts" / "pasilla_gene_counts.tsv", sep="\t", index_col=0).T
    kang, ravel = loader.table("kang_ifnb")[0], loader.table("ravel_species")[0]
    taxa, totals = loader.column_names("ravel_species"), ravel.sum(axis=0)
    commonest = [np.argmax(totals * [f"g__{genus};" in t for t in taxa]) for genus in _ANAEROBES]
    known = {
        "pasilla: genes that treatment raises": (pasilla, raised_by_treatment(pasilla)),
        "kang_ifnb: interferon genes": (
            kang,
            np.isin(loader.column_names("kang_ifnb"), _INTERFERON),
        ),
        "ravel_species: anaerobes": (ravel, np.isin(np.arange(len(taxa)), commonest)),
    }
    common.print_header("Known set", "Its size", "In one module", "That module's size")
    for name, (counts, is_known) in known.items():
        labels = ours(counts, seed=flags.seed)
        shared = np.bincount(labels[is_known & (labels >= 0)], minlength=1)
        common.print_row(name, is_known.sum(), shared.max(), (labels == shared.argmax()).sum())

    counts, rows = loader.table("pbmc_facs")
    truth, tree = pd.factorize(rows["label"])[0], nac_graph.community_tree(counts, rng=flags.seed)
    given = nac_graph.bicluster(counts, tree.k, 1, rng=flags.seed).row_labels
    common.print_header("Cells", "K", "AMI of the tree", "AMI with k_rows given")
    common.print_row(
        "pbmc_facs", tree.k, *(f"{agreement(truth, z):.2f}" for z in (tree.labels, given))
    )


def tables(listing: str, flags: argparse.Namespace) -> None:
    """Tables without gene sets to score by."""
    loader = shared_loader()
    common.print_header("Table", "Rows x columns", "Modules", "Columns in them", "Halves")
    for name in common.chosen(getattr(loader, listing), flags.only):
        counts, find = loader.table(name)[0], partial(ours, seed=flags.seed, modules=True)
        labels, shape = find(counts), "{:,} x {:,}".format(*counts.shape)
        found = n_modules(labels), f"{(labels >= 0).sum():,}", halves(find, counts, flags.seed)
        common.print_row(name, shape, *found)


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "planted": planted,
    "null": null,
    "cells": cells,
    "named": named,
    "tables": partial(tables, "TABLES"),
    "confirm": partial(tables, "CONFIRM_TABLES"),
}


def main() -> None:
    flags = common.parser(__doc__, draws=2)
    flags.add_argument("--parts", nargs="+", choices=PARTS, default=["planted", "null"])
    flags.add_argument("--peers", action="store_true", help="also run Hotspot and coclustering")
    arguments = flags.parse_args()
    warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
    with threadpool_limits(1):
        for part in arguments.parts:
            PARTS[part](arguments)


if __name__ == "__main__":
    main()
