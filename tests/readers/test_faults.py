"""Made-up files of the kinds that broke other readers, each with its right result."""

import json
import math

import pytest

from nac_graph import InputError, read
from nac_graph.cli import main
from tests.readers.contents import FAULTS, both_ways, cells, notes, set_aside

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
        ("kraken_one.report", "single sample"),
        ("bracken_one.tsv", "single sample"),
        ("infomap_intra.net", "--variable 1"),
        ("ragged.shared", "'unique', '0.03'.*--variable"),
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


FRIENDS = ("Ann Bob", "Ann Cy", "Bob Cy", "Cy Di", "Di Ed", "Di Flo", "Ed Flo", "Bob Ed")
EDGES = dict.fromkeys((tuple(pair.split()) for pair in FRIENDS), 1)


@pytest.mark.parametrize(
    ("name", "options", "weight"),
    [
        ("partition_first.paj", {}, 1),
        ("infomap_links.net", {}, 1),
        ("infomap_no_count.net", {}, 1),
        ("visjs.json", {}, 1),
        ("upper_triangle.csv", {}, 1),
        ("nodexl.xlsx", {}, 1),
        ("vosviewer.json", {"weight": "strength"}, 2),
        ("edges_total_row.csv", {}, 2),
    ],
)
def test_the_graph_with_its_names(name, options, weight):
    network = read(FAULTS / name, **options)
    assert (network.kind, network.shape) == ("undirected", (6, 6))
    assert cells(network) == both_ways(dict.fromkeys(EDGES, weight))


def test_directions_sides_and_layers():
    assert cells(read(FAULTS / "graphology_directed.json")) == EDGES
    assert cells(read(FAULTS / "infomap_links.net", directed=True)) == EDGES
    assert read(FAULTS / "infomap_link_list.net").n_edges == 8
    web = read(FAULTS / "infomap_bipartite.net", weight="weight")
    assert (web.kind, web.shape, web.n_edges, web.matrix.sum()) == ("bipartite", (4, 2), 5, 11)
    layers = [cells(read(FAULTS / "infomap_intra.net", variable=layer)) for layer in "12"]
    assert (len(layers[0]), layers[0] | layers[1]) == (8, both_ways(EDGES))
    assert read(FAULTS / "partition_first.paj").rows.attributes["grp.clu"] == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("name", "shape", "first_names", "aside"),
    [
        ("cosmx_exprMat.csv", (6, 8), (0, "g1"), {"fov", "cell_ID"}),
        ("n_genes_column.csv", (6, 8), ("S1", "g1"), {"n_genes"}),
        ("swarm_otus.tsv", (8, 6), ("1", "S1"), {"amplicon", "abundance", "spread"}),
        ("group_row.tsv", (8, 6), ("g1", "S1"), {"group"}),
        (
            "humann_strata.tsv",
            (8, 6),
            ("FAM0|g__Aa.s__Aa_one", "S1"),
            {f"FAM{n}" for n in range(4)},
        ),
        ("name_class.txt", (8, 6), ("g1", "S1"), set()),
        ("atac", (6, 8), ("ACGTAA-1", "chr1:1000-1500"), set()),
        ("atac/matrix.mtx", (6, 8), ("ACGTAA-1", "chr1:1000-1500"), set()),
        ("outs", (6, 8), ("S1-1", "Eg1"), set()),
        ("peak_counts.tsv", (8, 6), ("chr1:100-600", "S1"), set()),
        (
            "bracken_combined.tsv",
            (8, 6),
            ("Genus sp0", "S1_num"),
            {"taxonomy_id", "taxonomy_lvl", *(f"S{n}_frac" for n in range(1, 7))},
        ),
    ],
)
def test_the_table_beside_what_is_no_count(name, shape, first_names, aside):
    network = read(FAULTS / name)
    assert (network.shape, network.n_edges, network.matrix.sum()) == (shape, 47, 161)
    assert (network.rows.names[0], network.columns.names[0]) == first_names
    assert len(set(network.rows.names)) == shape[0]
    assert set(set_aside(network)) == aside


@pytest.mark.parametrize(
    ("name", "n_nodes", "n_edges", "lines_aside"),
    [
        ("grid_nodes.edgelist", 4, 4, {}),
        ("absent_partner.mitab", 5, 3, {5: "lacking a partner", 6: "lacking a partner"}),
        ("negative.mitab", 5, 3, {5: "negative results"}),
        ("no_header.mitab", 5, 3, {}),
        ("edges_total_row.csv", 6, 8, {10: "a total"}),
        ("node_source.json", 2, 1, {}),
        ("letter_case.dl", 3, 3, {}),
        ("quoted_label.dl", 3, 2, {}),
    ],
)
def test_graphs_by_their_specifications(name, n_nodes, n_edges, lines_aside):
    network = read(FAULTS / name)
    assert (network.shape[0], network.n_edges) == (n_nodes, n_edges)
    assert {k: why for k, why in set_aside(network).items() if isinstance(k, int)} == lines_aside


def test_tables_by_their_specifications():
    assert set(read(FAULTS / "escaped.loom").rows.attributes["type"]) == {"γδ T", "naïve"}
    levels = read(FAULTS / "two_level_index.parquet")
    assert (levels.shape, levels.matrix.sum(), levels.rows.names[1]) == ((6, 9), 129, "a_2")
    assert read(FAULTS / "range_index.parquet").rows.names == list("123456")
    shapes = [read(FAULTS / "ragged.shared", variable=label).shape for label in ("unique", "0.03")]
    assert shapes == [(6, 9), (6, 5)]
    assert read(FAULTS / "cosmx_exprMat.csv").rows.attributes["fov"] == ["11"] * 3 + ["12"] * 3


def test_rounding_does_not_make_samples_of_one_samples_measures():
    with pytest.raises(InputError, match="single sample"):
        read(FAULTS / "bracken_one.tsv", round_values=True)


def test_a_pair_listed_both_ways_keeps_the_larger_value_in_either_order(read_text):
    stored = json.loads((FAULTS / "both_ways.json").read_text())
    for links in (stored["links"], stored["links"][::-1]):
        network = read_text(json.dumps(stored | {"links": links}), "g.json", weight="value")
        assert cells(network) == both_ways({("a", "b"): 9})
