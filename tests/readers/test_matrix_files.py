import gzip
import json

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from nac_graph import InputError, read
from tests.readers.contents import notes

COUNTS = np.array([[5, 0, 1, 0], [0, 2, 0, 0], [3, 0, 7, 1]])
GRAPH = np.array([[0, 2, 1], [2, 0, 0], [1, 0, 0]])
BANNER = "%%MatrixMarket matrix coordinate integer "


def holds(network, matrix):
    return network.matrix.toarray().tolist() == matrix.tolist()


@pytest.mark.parametrize("matrix", [COUNTS, GRAPH])
@pytest.mark.parametrize("container", [np.array, sparse.csc_array, sparse.coo_array])
def test_what_scipy_and_numpy_write(tmp_path, matrix, container):
    stored = container(matrix)
    io.mmwrite(tmp_path / "a.mtx", stored)
    io.savemat(tmp_path / "a.mat", {"A": stored}, do_compression=True)
    io.savemat(tmp_path / "old.mat", {"A": stored.astype(float)}, format="4")
    io.savemat(tmp_path / "struct.mat", {"Problem": {"A": stored, "title": "x"}})
    (sparse.save_npz if sparse.issparse(stored) else np.savez)(tmp_path / "a.npz", stored)
    for path in tmp_path.iterdir():
        assert holds(read(path), matrix), path.name


@pytest.mark.parametrize(
    "text",
    [
        BANNER + "symmetric\n3 3 4\n2 1 2\n1 2 2\n3 1 1\n1 3 1\n",
        BANNER + "symmetric\n% upper half\n\n3 3 2\n1 2 2\n1 3 1",
        "%matrixmarket MATRIX Coordinate Real Symmetric\r\n3 3 2\r\n2 1 2.0\r\n3 1 1\r\n",
    ],
)
def test_matrix_market_dialects(read_text, text):
    assert holds(read_text(text, "a.mtx"), GRAPH)


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ("1 2 1.5\n2 1 1", "not a whole number"),
        ("1 2 1,5\n2 1 1", "Line 3"),
        ("1 2 100000", "valid Matrix Market"),
        ("0 1 1\n2 1 1", "valid Matrix Market"),
    ],
)
def test_matrix_market_refusals(read_text, entries, cause):
    with pytest.raises(InputError, match=cause):
        read_text(f"{BANNER}general\n2 3 2\n{entries}\n", "a.mtx")


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_several_matrices_need_a_choice(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    variables = {"A": GRAPH, "X": COUNTS, "group": np.array([1, 1, 2])}
    io.savemat(path, variables) if suffix == "mat" else np.savez(path, **variables)
    with pytest.raises(InputError, match=r"'A', 'X'.*--variable"):
        read(path)
    network = read(path, variable="X")
    assert holds(network, COUNTS)
    assert list(network.rows.attributes["group"]) == [1, 1, 2]


def test_pickles_are_not_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", A=GRAPH.astype(object))
    with pytest.raises(InputError, match="no matrix of numbers"):
        read(tmp_path / "a.npz")


def test_matlab_version_7_3(tmp_path):
    stored = sparse.csc_array(COUNTS)
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["dense"] = COUNTS.T
        file["A/data"], file["A/ir"], file["A/jc"] = stored.data, stored.indices, stored.indptr
        file["A"].attrs["MATLAB_sparse"] = 3
    with open(tmp_path / "a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert holds(read(tmp_path / "a.mat", variable="A"), COUNTS)
    assert holds(read(tmp_path / "a.mat", variable="dense"), COUNTS)


def write_10x(folder, prefix=""):
    io.mmwrite(folder / f"{prefix}matrix.mtx", sparse.coo_array(COUNTS))
    (folder / f"{prefix}barcodes.tsv.gz").write_bytes(gzip.compress(b"A-1\nC-1\nG-1\nT-1\n"))
    (folder / f"{prefix}features.tsv").write_text(
        "E1\tNA\tGene Expression\nE2\tMYC\tGene Expression\nP1\tCD3\tAntibody Capture\n"
    )


def test_a_10x_folder_has_cells_as_rows_and_only_genes(tmp_path):
    write_10x(tmp_path)
    network = read(tmp_path)
    assert holds(network, COUNTS[:2].T)
    assert network.columns.attributes["symbol"] == ["NA", "MYC"]
    assert "Antibody Capture" in notes(network)
    assert holds(read(tmp_path / "matrix.mtx", format="mtx"), COUNTS)


def test_10x_files_with_prefixes(tmp_path):
    write_10x(tmp_path, "s1_")
    write_10x(tmp_path, "s2_")
    with pytest.raises(InputError, match="several matrices"):
        read(tmp_path)
    assert read(tmp_path / "s2_matrix.mtx").rows.names == ["A-1", "C-1", "G-1", "T-1"]
    (tmp_path / "s2_features.tsv").write_text("E1\n")
    with pytest.raises(InputError, match="has 1 line, but the matrix needs 3"):
        read(tmp_path / "s2_matrix.mtx")


def test_10x_version_2_hdf5_with_two_genomes(tmp_path):
    stored = sparse.csc_array(COUNTS)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for group in map(file.create_group, ("hg19", "mm10")):
            group.update(data=stored.data, indices=stored.indices, indptr=stored.indptr)
            group.update(shape=[3, 4], genes=list("xyz"), barcodes=list("ACGT"))
        file["hg19/indices"][0] = 99
    with pytest.raises(InputError, match="--variable"):
        read(tmp_path / "a.h5")
    assert holds(read(tmp_path / "a.h5", variable="mm10"), COUNTS.T)
    with pytest.raises(InputError, match="valid HDF5"):
        read(tmp_path / "a.h5", variable="hg19")


@pytest.mark.parametrize("storage", ["sparse", "dense"])
def test_biom_json(read_text, storage):
    entries = [[*at, COUNTS[tuple(at)].item()] for at in np.argwhere(COUNTS).tolist()]
    table = {
        "rows": [{"id": name, "metadata": {"taxonomy": ["k__a", name]}} for name in "xyz"],
        "columns": [{"id": name, "metadata": None} for name in "ACGT"],
        "shape": [3, 4],
        "matrix_type": storage,
        "data": entries if storage == "sparse" else COUNTS.tolist(),
    }
    network = read_text(json.dumps(table), "a.biom")
    assert holds(network, COUNTS.T)
    assert network.rows.names == list("ACGT")
    assert network.columns.attributes["taxonomy"][0] == "k__a; x"


def test_h5ad_layers_and_annotation(tmp_path):
    cells = pd.DataFrame({"type": pd.Categorical(["B", "T", "B"])}, index=list("xyz"))
    data = anndata.AnnData(np.log1p(COUNTS), cells, layers={"counts": sparse.csr_matrix(COUNTS)})
    data.write_h5ad(tmp_path / "a.h5ad")
    with pytest.raises(InputError, match="--layer counts"):
        read(tmp_path / "a.h5ad")
    network = read(tmp_path / "a.h5ad", layer="counts")
    assert holds(network, COUNTS)
    assert network.rows.attributes["type"] == ["B", "T", "B"]
