"""Made-up files of the kinds that broke other readers, each with its right result."""

import json
import math

import pytest

from nac_graph import InputError, read
from nac_graph.cli import main
from tests.readers.contents import FAULTS, notes


READ_UNASKED = (
    *("net.sif", "string_old.tsv", "string_links.txt", "spaced_names.edgelist", "g.tgf"),
    *("sociopatterns.dat", "edge_id_first.csv", "nodelink.json", "g.adjlist", "adj.npy"),
    *("cytoscape_edges.csv", "g_edgelist.dl", "snap_directed.txt", "gephi_french.csv"),
    "nr_size_comment.mtx",
)
GRAPHS = {name: {} for name in READ_UNASKED}
GRAPHS |= {"size_first_line.txt": {"header": True}, "two_levels.dl": {"variable": "1"}}
DIRECTED = "snap_directed.txt", "gephi_french.csv", "nr_size_comment.mtx"
GENES, SAMPLES, CELLS = "ENSG00011", "S1", "AAAC-1"
TABLES = {  # the shape, and the first row's name
    "length_column.csv": ((8, 6), GENES),
    "htseq_merged.tsv": ((8, 6), GENES),
    "mothur.shared": ((6, 8), SAMPLES),
    "qiime_level2.csv": ((6, 8), SAMPLES),
    "biom_blank_tax.tsv": ((6, 8), SAMPLES),
    "counts.gct": ((6, 8), SAMPLES),
    "geo_series_matrix.txt": ((6, 8), "GSM0"),
    "geo_shared_features": ((6, 8), CELLS),
    "parse": ((6, 8), "00_01_01"),
    "kallisto": ((6, 8), CELLS),
    "a.zarr": ((6, 8), CELLS),
    "m.h5mu": ((6, 8), CELLS),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_graph(name):
    network = read(FAULTS / name, **GRAPHS[name])
    assert (network.shape, network.n_edges, set(network.matrix.data)) == ((6, 6), 8, {1})
    assert network.kind == ("directed" if name in DIRECTED else "undirected")


@pytest.mark.parametrize(
    ("name", "options"), [("net_multi.sif", {}), ("gephi_adjlist.csv", {"format": "adjlist"})]
)
def test_the_graphs_of_seven(name, options):
    network = read(FAULTS / name, **options)
    assert (network.shape, network.n_edges, set(network.matrix.data)) == ((7, 7), 8, {1})


@pytest.mark.parametrize("name", TABLES)
def test_the_table(name):
    network = read(FAULTS / name)
    assert (network.shape, network.rows.names[0]) == TABLES[name]
    assert (network.kind, network.n_edges, network.matrix.sum()) == ("counts", 31, 109)
    assert isinstance(network.columns.names[0], str)
    assert ("__no_feature" in notes(network)) == (name == "htseq_merged.tsv")


@pytest.mark.parametrize(
    ("name", "shape", "total"),
    [
        ("rhapsody_dense.csv", (6, 8), 11_068),
        ("names_last.csv", (7, 5), 1671),
        ("counts.loom", (6, 8), 202),
        ("big_endian.npz", (8, 6), 202),
        ("commas.csv.gz", (2, 2), 2),
    ],
)
def test_the_others(name, shape, total):
    network = read(FAULTS / name)
    assert (network.shape, network.matrix.sum()) == (shape, total)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("gephi_adjlist.csv", "--format adjlist"),
        ("size_first_line.txt", "--header"),
        ("two_levels.dl", "--variable 1"),
        ("two_arcs.net", "--variable likes"),
        ("htseq_one_sample.txt", "single sample"),
        ("quant.sf", "single sample"),
        ("g.dot", "DOT.*gv2gml"),
        ("counts.rds", "R data.*writeMM"),
    ],
)
def test_refusals(name, remedy):
    with pytest.raises(InputError, match=remedy):
        read(FAULTS / name)


def test_weights_and_relations():
    assert read(FAULTS / "attvalue_weight.gexf", weight="weight").matrix.data.tolist() == [5, 7]
    assert read(FAULTS / "default_weight.graphml", weight="w").matrix[0, 1] == 2
    gml = read(FAULTS / "exponent.gml", weight="weight")
    assert (gml.rows.attributes["rank"], gml.matrix[0, 1]) == ([1e-5, math.inf], 1000)
    assert [read(FAULTS / "two_arcs.net", variable=v).n_edges for v in ("likes", "2")] == [4, 5]


def test_files_of_labels(capsys):
    def pvalue(name):
        flags = "--labels", str(FAULTS / f"labels_{name}.csv"), "--seed", "0", "--json"
        assert main(["test", str(FAULTS / "graph40.csv"), *flags]) == 0
        return json.loads(capsys.readouterr().out)["pvalue"]

    assert pvalue("pandas_index") == pvalue("gephi_nodes") == pvalue("right") > 0.01
