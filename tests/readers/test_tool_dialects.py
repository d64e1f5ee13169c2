"""Other files of the kinds in `faults/`."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from nac_graph import InputError, read
from tests.readers.contents import both_ways, cells, notes, set_aside

PATH = both_ways({("a", "b"): 1, ("b", "c"): 1})
LINKS = [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]
COUNTS = np.random.default_rng(0).poisson(3, (5, 12))


@pytest.mark.parametrize(
    "stored",
    [
        LINKS,
        {"nodes": list("abc"), "edges": [["a", "b"], ["b", "c"]]},
        {"graph": {"directed": False, "nodes": {name: {} for name in "abc"}, "edges": LINKS}},
        {"edges": [{"src": "a", "dst": "b"}, {"src": "b", "dst": "c"}]},
        {"options": {"type": "mixed"}, "edges": [x | {"undirected": True} for x in LINKS]},
        {"elements": {"edges": [{"data": link} for link in LINKS]}},
    ],
)
def test_json_graphs(read_text, stored):
    assert cells(read_text(json.dumps(stored), "g.json")) == PATH


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.json", '{"links": [{"p": 1, "q": 2}]}', "which of a link's 'p', 'q' are its ends"),
        ("g.json", '{"nodes": [], "ties": []}', "no list of links"),
        ("g.csv", ",a,b,c\na,1,1,1,1\nb,1,1,1,1,1\nc,1,1,1,1,1,1\n", "Line"),
        ("g.net", "*Vertices 2\n*Multilayer\n1 1 2 2 1\n", "'multilayer', which are not read"),
        ("g.csv", ",a,b,c\na,0,1,NA\nb,1,0,1\nc,1,1,0\n", "Line 2 has an empty cell or a missing"),
        ("g.csv", ",a,b,c\na,,1,NA\nb,1,,1\nc,1,1,\n", "Line 2 has an empty cell or a missing"),
    ],
)
def test_refusals_name_the_cause(read_text, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text, name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.net", '*Vertices\n0 "a"\n1 "b"\n2 "c"\n*Links\n0 1\n1 2\n'),
        ("g.net", "a b\nb c\n"),
        ("g.csv", '"","a","b","c"\n"a",0,NA,NA\n"b",1,0,NA\n"c",0,1,0\n'),
        ("g.csv", ",a,b,c\na\nb,1\nc,0,1\n"),
        ("g.csv", ",a,b,c\na,0\nb,1,0\nc,0,1,0\n"),
        ("g.csv", ",a,b,c\na,,,\nb,1,,\nc,0,1,\n"),
        ("g.csv", ",a,b,c\na,-,1,0\nb,1,-,1\nc,0,1,-\n"),
        ("g.csv", "from,to,n\na,b,1\na Total,,1\nb,c,1\nb Total,,1\nGrand Total,,2\n"),
        ("g.csv", "from,to,n\na,b,1\nb,c,1\nTotal,Total,2\n"),
    ],
)
def test_graphs_in_text(read_text, name, text):
    assert cells(read_text(text, name)) == PATH


@pytest.mark.parametrize("data", [False, True, ["weight"]])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_tuple_nodes_as_networkx_writes_them(read_text, data, delimiter):
    graph = nx.relabel_nodes(nx.grid_2d_graph(3, 4), lambda node: (node[0], f"n{node[1]}"))
    nx.set_edge_attributes(graph, 1, "weight")
    network = read_text("\n".join(nx.generate_edgelist(graph, delimiter, data)), "g.edgelist")
    assert cells(network) == both_ways({(str(a), str(b)): 1 for a, b in graph.edges})


def test_regions_without_a_header(read_text):
    rows = [f"chr2\t{n}00\t{n}50\t" + "\t".join(map(str, x)) for n, x in enumerate(COUNTS, 1)]
    network = read_text("\n".join(rows), "peaks.bed")
    assert (network.rows.names[1], network.matrix.toarray().tolist()) == (
        "chr2:200-250",
        COUNTS.tolist(),
    )


def test_class_codes_under_the_names(read_text):
    text = "#NAME\tS1\tS2\tS3\tS4\n#CLASS\t1\t1\t2\t2\ng1\t1\t5\t2\t0\ng2\t3\t1\t0\t7\n"
    with pytest.raises(InputError, match="--comments"):
        read_text(text)
    assert read_text(text, comments="#%").columns.names == ["S1", "S2", "S3", "S4"]


def write_folder(folder, matrix, matrix_name, lists):
    folder.mkdir(parents=True)
    io.mmwrite(folder / matrix_name, sparse.coo_array(matrix))
    for name, lines in lists.items():
        (folder / name).write_text("\n".join(lines))


def test_alevin_fry_has_three_columns_for_each_gene(tmp_path):
    genes = [f"G{n}{state}" for state in ("", "-U", "-A") for n in range(4)]
    lists = {"quants_mat_cols.txt": genes, "quants_mat_rows.txt": list("ACGTN")}
    write_folder(tmp_path / "alevin", COUNTS, "quants_mat.mtx", lists)
    spliced, unspliced, ambiguous = np.split(COUNTS, 3, axis=1)
    network = read(tmp_path)
    assert network.columns.names == genes[:4]
    assert (network.matrix.toarray() == spliced + unspliced + ambiguous).all()
    assert "--layer S+A" in notes(network)
    assert (read(tmp_path, layer="S+A").matrix.toarray() == spliced + ambiguous).all()
    with pytest.raises(InputError, match="no layer 'spliced'"):
        read(tmp_path, layer="spliced")


def test_cell_rangers_filtered_cells_and_other_features(tmp_path):
    features = [f"F{n}\tf{n}\t{'Gene Expression' if n < 10 else 'Antibody'}" for n in range(12)]
    for name, n_cells in (("raw_feature_bc_matrix", 5), ("filtered_feature_bc_matrix", 3)):
        lists = {"features.tsv": features, "barcodes.tsv": list("ACGTN")[:n_cells]}
        write_folder(tmp_path / name, COUNTS[:n_cells].T, "matrix.mtx", lists)
    network = read(tmp_path)
    assert (network.shape, list(set_aside(network))) == ((3, 10), ["F10", "F11"])
    assert "--keep Antibody" in notes(network)
    assert read(tmp_path, keep="Antibody").shape == (3, 12)


def test_an_index_of_two_levels_may_be_the_ends_of_edges(tmp_path):
    frame = pd.DataFrame(LINKS).assign(weight=1).set_index(["source", "target"])
    frame.to_parquet(tmp_path / "edges.parquet")
    assert cells(read(tmp_path / "edges.parquet")) == PATH


@pytest.mark.filterwarnings("error")
def test_no_warning_leaks_from_a_parser(read_text, tmp_path):
    io.savemat(tmp_path / "once.mat", {"A": COUNTS})
    once = (tmp_path / "once.mat").read_bytes()
    assert read_text(once + once[128:], "twice.mat").shape == COUNTS.shape
    sides = {"rows": [{"id": "a"}], "columns": [{"id": "b"}]}
    with pytest.raises(InputError, match="BIOM"):
        read_text(json.dumps(sides | {"matrix_type": "sparse", "data": [[1e308, 0, 1]]}), "t.biom")
