import numpy as np
import pandas as pd
import pytest

from nac_graph import InputError, read
from nac_graph.readers.tables.vocabulary import plain
from tests.readers.contents import cells, notes


@pytest.mark.parametrize(
    ("name", "kind", "shape", "n_edges"),
    [
        ("graphs/polblogs.gml", "directed", (1490, 1490), 19022),
        ("graphs/football.gml", "undirected", (115, 115), 613),
        ("graphs/football.graphml", "undirected", (115, 115), 613),
        ("graphs/polbooks.gml", "undirected", (105, 105), 441),
        ("graphs/dolphins.gml", "undirected", (62, 62), 159),
        ("graphs/drosophila_left_adjacency.csv", "directed", (209, 209), 7425),
        ("bipartite/senate109_yea.csv", "counts", (102, 645), 40207),
        ("bipartite/memmott1999.csv", "counts", (25, 79), 299),
        ("counts/pbmc_facs/cells_x_genes.mtx.gz", "counts", (3774, 16791), 2702861),
        ("counts/ercc.csv", "counts", (92, 1015), 49299),
        ("counts/classic3.mat", "counts", (3891, 4303), 176347),
        ("counts/moving_pictures/feature-table.biom", "counts", (34, 759), 2290),
        ("counts/moving_pictures/feature-table.tsv", "counts", (34, 770), 2327),
        ("counts/10x_v2_pbmc_5types", "counts", (450, 1030), 91200),
        ("counts/pbmc_10k_protein_v3.h5ad", "counts", (200, 16727), 317760),
        ("counts/pasilla_gene_counts.tsv", "counts", (14599, 7), 74029),
    ],
)
def test_sizes(shared, name, kind, shape, n_edges):
    network = read(shared / "data" / name)
    assert (network.kind, network.shape, network.n_edges) == (kind, shape, n_edges)


@pytest.mark.parametrize(
    ("name", "n_genes"),
    [("sc_celseq2", 28204), ("sc_celseq2_5cl_p1", 15564), ("RNAmix_celseq2", 14804)],
)
def test_tables_from_r_have_the_cells_of_their_metadata(shared, name, n_genes):
    network = read(shared / f"data/counts/{name}.count.csv.gz", transpose=True)
    metadata = pd.read_csv(shared / f"data/counts/{name}.metadata.csv.gz")
    assert network.rows.names == list(metadata.index)
    assert network.shape == (len(metadata), n_genes)


def test_facebook_files_give_the_graph_and_its_attributes(shared):
    files = sorted((shared / "data/fb100").glob("*.mat"))
    assert len(files) == 9
    for file in files:
        network = read(file)
        assert network.kind == "undirected"
        assert len(network.rows.attributes["local_info_5"]) == network.shape[0] > 700


def test_caltech_is_the_same_as_mat_and_mtx(shared):
    network = read(shared / "data/graphs/socfb-Caltech36.mtx")
    assert (network.shape, network.n_edges) == ((769, 769), 16656)
    assert cells(network) == cells(read(shared / "data/fb100/Caltech36.mat"))


def test_the_four_les_miserables_files_give_one_graph(shared):
    names = ["lesmis.gml", "lesmis.graphml", "lesmis.net", "Les Miserables.gexf"]
    first, *others = (read(shared / "data/graphs" / name) for name in names)
    assert (first.shape, first.n_edges) == ((77, 77), 254)
    for other in others:
        assert other.rows.names == first.rows.names
        assert cells(other) == cells(first)


def test_les_miserables_weights_agree(shared):
    gml = read(shared / "data/graphs/lesmis.gml", weight="value")
    gexf = read(shared / "data/graphs/Les Miserables.gexf", weight="weight")
    assert gml.matrix.sum() == 2 * 820
    assert cells(gml) == cells(gexf)


def test_labels_come_with_the_data(shared):
    football = read(shared / "data/graphs/football.gml")
    assert len(set(football.rows.attributes["value"])) == 12
    assert len(set(read(shared / "data/counts/classic3.mat").rows.attributes["labels"])) == 3


def test_email_is_undirected_with_a_note_unless_asked(shared):
    path = shared / "data/graphs/email-Eu-core.txt"
    assumed, directed = read(path), read(path, directed=True)
    assert (assumed.kind, assumed.n_edges, assumed.matrix.max()) == ("undirected", 16064, 1)
    assert "directed=True (--directed)" in notes(assumed)
    assert (directed.shape[0], directed.n_edges + directed.n_self_loops) == (1005, 25571)


def test_wide_and_long_are_the_same_web(shared):
    wide = read(shared / "data/bipartite/small1976.csv")
    long = read(shared / "data/bipartite/small1976long.csv")
    assert wide.shape == long.shape == (13, 34)

    def by_letters(network):  # R has turned the wide table's spaces into dots
        return {tuple(map(plain, pair)): count for pair, count in cells(network).items()}

    assert by_letters(long) == by_letters(wide)


def test_featurecounts_matches_pandas_without_the_annotation(shared):
    path = shared / "data/counts/featurecounts.txt"
    expected = pd.read_csv(path, sep="\t", comment="#", index_col=0).iloc[:, 5:].T
    network = read(path)
    assert network.rows.names == list(expected.index)
    np.testing.assert_array_equal(network.matrix.toarray(), expected)


def test_the_10x_folder_and_h5_agree(shared):
    folder = read(shared / "data/counts/10x_v3_chr21/filtered_feature_bc_matrix")
    hdf5 = read(shared / "data/counts/10x_v3_chr21/filtered_feature_bc_matrix.h5")
    assert folder.shape == (1107, 507)
    assert cells(folder) == cells(hdf5)
    assert folder.columns.attributes == hdf5.columns.attributes


def test_scaled_values_are_refused(shared):
    with pytest.raises(InputError, match="raw counts"):
        read(shared / "data/counts/10x_pbmc68k_reduced.h5ad")
