"""Damaged and oversized files get a one-line refusal, without using much memory."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib

import anndata
import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow
import pytest
import scipy.io
from pyarrow import parquet
from scipy import sparse

from nac_graph import InputError, read

SUFFIXES = ["csv", "csv.gz", "gml", "graphml", "gexf", "net", "mtx", "npz", "mat", "h5", "h5ad"]
SUFFIXES += ["biom", "xlsx", "sif", "adjlist", "tgf", "dl", "loom", "h5mu", "npy", "parquet"]
MEBIBYTE = 2**20

READ_UNDER_A_CAP = """
import json, pathlib, resource, sys
import anndata, h5py, networkx, openpyxl, pandas, scipy.io, zarr
import pyarrow.compute, pyarrow.csv, pyarrow.parquet
import nac_graph
pyarrow.compute.sum([1])  # its allocator reserves addresses at first use
in_use = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 400 * 2**20,) * 2)
outcomes = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        outcomes[path.name] = repr(nac_graph.read(path))
    except nac_graph.InputError as error:
        outcomes[path.name] = str(error)
print(json.dumps(outcomes))
"""


def refusal(path):
    with pytest.raises(InputError) as caught:
        read(path)
    message = str(caught.value)
    assert message.startswith(str(path)) and message.isprintable() and len(message) < 600
    return message


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_empty_and_binary_files(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(b"")
    assert "empty" in refusal(path)
    for content in (np.random.default_rng(0).bytes(5000), bytes(5000), b"<html>Not found</html>"):
        path.write_bytes(content)
        refusal(path)


def test_cut_off_files(tmp_path):
    graph = nx.Graph(nx.karate_club_graph().edges)
    matrix = nx.to_scipy_sparse_array(graph)
    nx.write_gml(graph, tmp_path / "a.gml")
    nx.write_graphml(graph, tmp_path / "a.graphml")
    nx.write_gexf(graph, tmp_path / "a.gexf")
    nx.write_edgelist(graph, tmp_path / "a.txt.gz")
    scipy.io.mmwrite(tmp_path / "a.mtx", matrix)
    scipy.io.savemat(tmp_path / "a.mat", {"A": matrix})
    sparse.save_npz(tmp_path / "a.npz", matrix)
    anndata.AnnData(matrix.toarray()).write_h5ad(tmp_path / "a.h5ad")
    pd.DataFrame(matrix.toarray()).to_excel(tmp_path / "a.xlsx")
    pd.DataFrame(matrix.toarray()).rename(columns=str, index=str).to_parquet(tmp_path / "a.parquet")
    np.save(tmp_path / "a.npy", matrix.toarray())
    (tmp_path / "a.json").write_text(json.dumps(nx.adjacency_data(graph)))
    cells = " ".join(map(str, matrix.toarray().ravel()))
    (tmp_path / "a.dl").write_text(f"dl n=34\ndata:\n{cells}")
    for path in list(tmp_path.iterdir()):
        assert read(path).shape == (34, 34)
        whole = path.read_bytes()
        for share in (0.3, 0.6, 0.9):
            path.write_bytes(whole[: int(share * len(whole))])
            assert "cut off" in refusal(path)


def deflated(block, repeats):
    """A raw deflate stream of one block many times over, made without compressing it all."""
    compressor = zlib.compressobj(wbits=-15)
    return (
        compressor.compress(block) + compressor.flush(zlib.Z_FULL_FLUSH)
    ) * repeats + b"\x03\x00"


def write_packed_bombs(folder):
    """Stores and archives that claim too much. Returns the names of those with too many bytes."""
    for suffix in ("sif", "adjlist", "tgf"):
        (folder / f"bomb.{suffix}.gz").write_bytes((folder / "bomb.csv.gz").read_bytes())
    for name, key in (("dense.loom", "matrix"), ("dense.h5mu", "mod/rna/X")):
        with h5py.File(folder / name, "w") as file:
            file.create_dataset(key, (10**6, 10**6), "f4", chunks=True)
    with zipfile.ZipFile(folder / "bomb.qza", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("id/data/feature-table.biom", b"")
        archive.filelist[0].file_size = 2**31 - 1
    long_text = pyarrow.DictionaryArray.from_arrays(np.zeros(5000, np.int32), ["x" * MEBIBYTE])
    parquet.write_table(pyarrow.table({"a": long_text}), folder / "text.parquet")
    with parquet.ParquetWriter(folder / "rows.parquet", pyarrow.schema({"a": "int8"})) as file:
        file.write_table(pyarrow.table({"a": pyarrow.nulls(3 * 10**8, "int8")}), 2**26)
    array = {"zarr_format": 2, "dtype": "<f8", "shape": [2, 2], "chunks": [2, 2]}
    stores = {
        "dense.zarr": (".zarray", array | {"shape": [10**6, 10**6]}),
        "chunks.zarr": (".zarray", array | {"chunks": [10**6, 10**6]}),
        "pickle.zarr": (".zarray", array | {"filters": [{"id": "pickle"}]}),
        "nodes.zarr": (".zattrs", {"shape": [10**11, 10**11]}),
    }
    for name, (file, description) in stores.items():
        (folder / name / "obs").mkdir(parents=True)
        (folder / name / ".zgroup").write_text('{"zarr_format": 2}')
        (folder / name / "obs" / file).write_text(json.dumps(description))
    (folder / "nodes").mkdir()
    for name in ("x.mtx", "x.genes.txt", "x.barcodes.txt"):
        (folder / "nodes" / name).write_bytes((folder / "nodes.mtx").read_bytes())
    return [
        *("bomb.sif.gz", "bomb.adjlist.gz", "bomb.tgf.gz", "dense.loom", "dense.h5mu", "bomb.qza"),
        *("text.parquet", "rows.parquet", "dense.zarr", "chunks.zarr"),
    ]


def write_oversized_files(folder):
    """Write each file, and return the words that its refusal must hold."""
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    doctype = f'<?xml version="1.0"?><!DOCTYPE x [<!ENTITY e0 "ha">{entities}]>'
    banner = "%%MatrixMarket matrix "
    biom = {"rows": [], "columns": [], "data": [], "shape": [10**12] * 2}
    texts = {
        "entities.graphml": (doctype + '<graphml><graph id="&e10;"/></graphml>', "entities"),
        "entities.gexf": (doctype + '<gexf><graph id="&e10;"/></gexf>', "entities"),
        "nodes.mtx": (banner + f"coordinate real general\n{10**12} 2 1\n1 2 1\n", "--max-nodes"),
        "entries.mtx": (banner + f"coordinate real general\n9 9 {10**12}\n1 2 1\n", "claims"),
        "dense.mtx": (banner + "array real general\n1000000 1000000\n1\n", "claims"),
        "nodes.net": ("*Vertices 999999999999\n*Edges\n1 2\n", "--max-nodes"),
        "unlisted.net": ("*Vertices 9000000\n*Edges\n1 2\n", "--max-nodes"),
        "shape.biom": (json.dumps(biom), "claims"),
        "comments.csv": ("# x\n" * 5_000_000, "all empty or comments"),
        "nodes.dl": ("dl n=9000000 format=edgelist1\ndata:\n1 2\n", "--max-nodes"),
        "levels.dl": ("dl n=2 nm=9000000\ndata:\n0 1 1 0\n", "--max-nodes"),
        "cells.dl": ("dl n=100000\ndata:\n0 1 1 0\n", "4 cells"),
        "rows.gct": ("#1.2\n999999999\t2\nName\tDescription\ta\tb\nx\tx\t1\t2\n", "claims"),
        "nested.json": ('{"nodes": ' + "[" * 100_000, "valid JSON"),
        "commas.csv": ("a,b\n1,2\n3" + "," * 30_000_000, "empty cells"),
        "nested.gml": ("graph [ " + "a [ " * 100_000, "valid GML"),
    }
    for name, (text, _) in texts.items():
        (folder / name).write_text(text)
    (folder / "bomb.csv.gz").write_bytes(gzip.compress(b"0,1\n" * (MEBIBYTE // 4)) * 4096)
    (folder / "weak.csv.gz").write_bytes(gzip.compress(b"0,1\n" * (MEBIBYTE // 4), 1) * 1024)
    stream = b"\x78\x9c" + deflated(bytes(MEBIBYTE), 2048)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    (folder / "bomb.mat").write_bytes(header + struct.pack("<II", 15, len(stream)) + stream)
    with zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(80 * MEBIBYTE))
    array = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(array, claim)
    with zipfile.ZipFile(folder / "dense.npz", "w") as archive:
        archive.writestr("A.npy", array.getvalue())
    sparse.save_npz(folder / "nodes.npz", sparse.coo_array(([1], ([0], [1])), (10**11, 10**11)))
    with h5py.File(folder / "dense.h5ad", "w") as file:
        file.create_dataset("X", (10**6, 10**6), "f4", chunks=True)
    with h5py.File(folder / "nodes.h5ad", "w") as file:
        file.create_group("X").attrs["shape"] = [10**11, 10**11]
    (folder / "dense.npy").write_bytes(array.getvalue())
    bombs = write_packed_bombs(folder)
    bombs += ["bomb.csv.gz", "weak.csv.gz", "bomb.mat", "bomb.xlsx", "dense.h5ad"]
    return (
        {name: words for name, (_, words) in texts.items()}
        | dict.fromkeys(bombs, "--max-bytes")
        | dict.fromkeys(["nodes.zarr", "nodes"], "--max-nodes")
        | {"pickle.zarr": "can run code", "dense.npy": "claims"}
        | {"dense.npz": "claims", "nodes.npz": "--max-nodes", "nodes.h5ad": "--max-nodes"}
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    expected = write_oversized_files(tmp_path)
    outcomes = json.loads(
        subprocess.check_output([sys.executable, "-c", READ_UNDER_A_CAP, tmp_path])
    )
    assert outcomes.keys() == expected.keys()
    assert {name: text for name, text in outcomes.items() if expected[name] not in text} == {}


def test_limits_can_be_raised_and_lowered(read_text):
    padded = gzip.compress(b"# " + b"x" * (65 * MEBIBYTE) + b"\n1 2\n2 3\n3 1\n")
    with pytest.raises(InputError, match="--max-bytes"):
        read_text(padded)
    assert read_text(padded, max_bytes=70 * MEBIBYTE).n_edges == 3
    unlisted = "*Vertices 210000\n*Edges\n1 2\n"
    with pytest.raises(InputError, match="--max-nodes 210000"):
        read_text(unlisted)
    assert read_text(unlisted, max_nodes=210_000).shape[0] == 210_000
    for limit in ("max_bytes", "max_nodes"):
        with pytest.raises(InputError, match=f"above the limit of 2.*{limit}"):
            read_text("1 2\n2 3\n3 1\n", **{limit: 2})
