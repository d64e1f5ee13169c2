"""Subclustering an AnnData: some of its rows, some of its columns, or counts in `obsm`."""

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nac_graph
from nac_graph import InputError
from tests.helpers import planted_counts

COUNTS = planted_counts().matrix
IS_VARIABLE = np.arange(90) % 3 > 0


def cells():
    adata = anndata.AnnData(COUNTS)
    adata.obs_names = [f"cell{number}" for number in range(120)]
    adata.var_names = [f"gene{number}" for number in range(90)]
    adata.var["highly_variable"], adata.var["mean"] = IS_VARIABLE, 0.5
    return adata


@pytest.mark.parametrize("function", ["community_tree", "review_communities"])
def test_a_subsets_result_is_written_to_the_whole_AnnData_by_name(function, tmp_path):
    parent, rows = cells(), np.arange(119, 19, -1)
    given = [["a", "b"] * 50] * (function == "review_communities")
    result = getattr(nac_graph, function)(parent[rows].copy(), *given, rng=0)
    result.write_to(parent, "sub")
    parent.write_h5ad(tmp_path / "parent.h5ad")
    obs = anndata.read_h5ad(tmp_path / "parent.h5ad").obs
    assert obs["sub"].iloc[rows].tolist() == list(map(str, result.labels))
    np.testing.assert_array_equal(obs["sub_confidence"].iloc[rows], result.confidence)
    assert obs.shape[1] > 2 and obs[:20].isna().all(axis=None)


def test_an_AnnData_that_lacks_or_repeats_a_name_is_left_unchanged():
    result, repeating = nac_graph.nac_test(cells()[:60].copy(), 2, rng=0), cells()
    repeating.obs.index = [*repeating.obs_names[:-1], "cell0"]
    for target, cause in ((cells()[1:].copy(), "none called 'cell0'"), (repeating, "names repeat")):
        with pytest.raises(InputError, match=cause):
            result.write_to(target)
        assert target.obs.empty and not target.uns


def test_mask_var_is_the_same_as_subsetting_the_AnnData():
    adata = cells()
    expected = nac_graph.bicluster(adata[:, IS_VARIABLE].copy(), 2, 2, rng=0)
    for mask in (IS_VARIABLE, adata.var["highly_variable"][::-1], "highly_variable"):
        found = nac_graph.bicluster(adata, 2, 2, mask_var=mask, rng=0)
        pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert "mask_var kept 60 of the 90 columns." in found.summary()
    assert "mask_var='highly_variable'" in found._repeat("result")
    found.write_to(adata)
    assert adata.var["nac"].notna().tolist() == IS_VARIABLE.tolist()


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        ("variable", "'variable' is not an attribute"),
        ("mean", "the column 'gene0' the value 0.5"),
        (IS_VARIABLE[1:], "89 entries"),
        ([False] * 90, "False for every column"),
    ],
)
def test_a_bad_mask_of_an_AnnData_is_refused(mask, message):
    with pytest.raises(InputError, match=message):
        nac_graph.community_tree(cells(), mask_var=mask)


def test_a_graph_has_no_columns_to_mask():
    with pytest.raises(InputError, match="mask_var= is for bipartite and count data"):
        nx.karate_club_graph().community_tree(mask_var=[True] * 34)


def test_counts_in_the_obsm_of_an_AnnData(tmp_path):
    adata, names = cells(), [f"CD{number}" for number in range(40)]
    proteins = pd.DataFrame(COUNTS[:, :40].toarray(), adata.obs_names, names)
    adata.obsm["protein"], adata.obsm["bare"] = proteins, COUNTS[:, :40]
    adata.write_h5ad(path := tmp_path / "cells.h5ad")
    expected = nac_graph.nac_test(proteins, 2, rng=0).statistic
    for layer in ("protein", "obsm/protein", "bare"):
        assert nac_graph.nac_test(adata, 2, layer=layer, rng=0).statistic == expected
    for backed in (False, True):
        network = nac_graph.read(path, layer="protein", backed=backed)
        assert list(network.columns.names) == names and network.n_edges == COUNTS[:, :40].nnz
    with pytest.raises(InputError, match=r"offers.*layer='protein'"):
        nac_graph.nac_test(adata, 2, layer="proteins")
