"""The public data sets in `../shared/data`, with their authors' labels."""

from __future__ import annotations

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_mutual_info_score

import nac_graph

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"


@dataclass(frozen=True)
class Labelled:
    """A network and the true group of each of its rows."""

    network: nac_graph.Network
    truth: Any

    @property
    def k(self) -> int:
        return len(set(self.truth))


def shared_loader() -> Any:
    """The names in the module that comes with the data."""
    return SimpleNamespace(**runpy.run_path(str(SHARED / "tools" / "labelled.py")))


def simple_graph(name: str) -> tuple[Any, Any]:
    """The largest component without directions or weights, and its groups; -1 where unknown."""
    loader = shared_loader()
    matrix, nodes = loader.simple(*loader.graph(name))
    return matrix, pd.factorize(nodes["label"])[0]


def labelled_graph(name: str) -> tuple[Any, Any]:
    """The same as it comes: perhaps directed, weighted or in several components."""
    matrix, nodes = shared_loader().graph(name)
    return matrix, pd.factorize(nodes["label"])[0]


def labelled_table(name: str, has_batches: bool) -> tuple[Any, Any, Any]:
    """The counts, each row's group, and each row's batch or None."""
    counts, rows = shared_loader().table(name)
    batches = pd.factorize(rows["batch"])[0] if has_batches else None
    return counts, pd.factorize(rows["label"])[0], batches


def agreement(truth: Any, labels: Any) -> float:
    """The adjusted mutual information, over the nodes whose group is known."""
    return float(adjusted_mutual_info_score(truth[truth >= 0], labels[truth >= 0]))


def facebook_years(name: str) -> tuple[Any, Any]:
    """A college in the form of `simple_graph`, with class years as its groups."""
    years = scipy.io.loadmat(DATA / "fb100" / f"{name}.mat")["local_info"][:, 5]
    matrix, nodes = shared_loader().simple(facebook(name), pd.DataFrame({"year": years}))
    return matrix, pd.factorize(nodes["year"].where(nodes["year"] > 0))[0]


def facebook_attributes(name: str) -> tuple[Any, pd.DataFrame]:
    """A college in the form of `simple_graph`, and its students' attributes. NaN is unknown."""
    codes = scipy.io.loadmat(DATA / "fb100" / f"{name}.mat")["local_info"].astype(float)
    titles = "status", "gender", "major", "minor", "dorm", "year", "high school"
    matrix, nodes = shared_loader().simple(facebook(name), pd.DataFrame(codes, columns=titles))
    return matrix, nodes.where(nodes > 0).astype("category")


def facebook(name: str) -> Any:
    """One of the Facebook-100 networks."""
    return sparse.csr_array(scipy.io.loadmat(DATA / "fb100" / f"{name}.mat")["A"])


def facebook_names() -> list[str]:
    return sorted(path.stem for path in (DATA / "fb100").glob("*.mat"))


def largest_component(matrix: Any) -> Any:
    components = connected_components(matrix)[1]
    kept = np.flatnonzero(components == np.bincount(components).argmax())
    return matrix[kept][:, kept]


def reduced(matrix: Any) -> Any:
    """The paper's reduction: drop the quarter of the nodes with the highest degrees."""
    matrix = largest_component(matrix)
    degrees = matrix.sum(axis=1)
    kept = np.flatnonzero(degrees <= np.quantile(degrees, 0.75))
    return largest_component(matrix[kept][:, kept])


def _mixology(name: str, columns: list[str]) -> Labelled:
    network = nac_graph.read(DATA / "counts" / f"{name}.count.csv.gz", transpose=True)
    cells = pd.read_csv(DATA / "counts" / f"{name}.metadata.csv.gz").loc[list(network.rows.names)]
    return Labelled(network, cells[columns].astype(str).agg("/".join, axis=1).to_numpy())


def _pbmc() -> Labelled:
    folder = DATA / "counts" / "pbmc_facs"
    truth = pd.read_csv(folder / "cells.tsv", sep="\t")["subpop"].to_numpy()
    return Labelled(nac_graph.read(folder / "cells_x_genes.mtx.gz"), truth)


def _classic3() -> Labelled:
    stored = scipy.io.loadmat(DATA / "counts" / "classic3.mat")
    return Labelled(nac_graph.Network.from_matrix(stored["A"]), stored["labels"].ravel())


def _senate() -> Labelled:
    network = nac_graph.read(DATA / "bipartite" / "senate109_yea.csv", kind="bipartite")
    party = pd.read_csv(DATA / "bipartite" / "senate109_members.csv")["party"]
    # The one independent sat with the Democrats.
    return Labelled(network, (party == "R").to_numpy())


def _ercc() -> Labelled:
    network = nac_graph.read(DATA / "counts" / "ercc.csv", transpose=True)
    return Labelled(network, np.zeros(network.shape[0], int))


def _moving_pictures() -> Labelled:
    folder = DATA / "counts" / "moving_pictures"
    network = nac_graph.read(folder / "feature-table.biom")
    samples = pd.read_csv(folder / "sample-metadata.tsv", sep="\t", index_col=0)
    return Labelled(network, samples.loc[list(network.rows.names), "BodySite"].to_numpy())


def _email() -> Labelled:
    network = nac_graph.read(DATA / "graphs" / "email-Eu-core.txt", directed=True)
    departments = dict(np.loadtxt(DATA / "graphs" / "email-Eu-core-department-labels.txt", str))
    return Labelled(network, np.array([departments[name] for name in network.rows.names]))


def _drosophila() -> Labelled:
    network = nac_graph.read(DATA / "graphs" / "drosophila_left_adjacency.csv")
    return Labelled(network, np.loadtxt(DATA / "graphs" / "drosophila_left_labels.csv", str))


LABELLED: dict[str, Callable[[], Labelled]] = {
    "sc_celseq2": lambda: _mixology("sc_celseq2", ["cell_line_demuxlet"]),
    "sc_celseq2_5cl_p1": lambda: _mixology("sc_celseq2_5cl_p1", ["cell_line_demuxlet"]),
    "pbmc_facs": _pbmc,
    "classic3": _classic3,
    "senate109_yea": _senate,
    "ercc": _ercc,
    "RNAmix_celseq2": lambda: _mixology("RNAmix_celseq2", ["H2228_prop", "H1975_prop"]),
    "moving_pictures": _moving_pictures,
    "email-Eu-core": _email,
    "drosophila_left": _drosophila,
}
