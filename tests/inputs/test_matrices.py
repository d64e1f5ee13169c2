"""Bare matrices, DataFrames and AnnData."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import nac_graph
from nac_graph import InputError
from tests.helpers import planted, planted_counts

GRAPH = planted(300, 3).matrix
SAMPLE = planted_counts(dispersion=0.2)
COUNTS = SAMPLE.matrix


def statistic(data, k=2, **options):
    return nac_graph.nac_test(data, k, rng=0, **options).statistic


def unsorted(matrix):
    order = np.lexsort((-matrix.indices, matrix.tocoo().row))
    return sparse.csr_array(
        (matrix.data[order], matrix.indices[order], matrix.indptr), matrix.shape
    )


def with_duplicates_and_zeros(matrix):
    halves = np.column_stack([matrix.data - 1, np.ones(matrix.nnz)]).ravel()
    return sparse.csr_array((halves, matrix.indices.repeat(2), 2 * matrix.indptr), matrix.shape)


def with_stored_zeros(matrix):
    full = sparse.csr_array(matrix.toarray() + 1)
    full.data -= 1
    return full


def with_int64_indices(matrix):
    wide = matrix.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    return wide


FORMS = {
    "uint8": lambda m: m.astype(np.uint8),
    "float32": lambda m: m.astype(np.float32),
    "dense": lambda m: m.toarray(),
    "lists": lambda m: m.toarray().tolist(),
    "np.matrix": lambda m: sparse.csr_matrix(m).todense(),
    "DataFrame": lambda m: pd.DataFrame(m.toarray()),
    "nullable DataFrame": lambda m: pd.DataFrame(m.toarray()).astype("Int64"),
    "sparse DataFrame": lambda m: pd.DataFrame(m.toarray()).astype(pd.SparseDtype(float, 0)),
    **{
        f.__name__: f
        for f in (unsorted, with_duplicates_and_zeros, with_stored_zeros, with_int64_indices)
    },
    **{
        name: getattr(sparse, name)
        for name in ("coo_array", "csc_matrix", "lil_array", "dok_array")
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("matrix", [GRAPH, COUNTS], ids=["graph", "counts"])
def test_every_container_gives_the_answer_of_clean_float64(matrix, form):
    data = FORMS[form](matrix)
    stored = [getattr(data, name) for name in ("data", "indices") if hasattr(data, "indptr")]
    before = [array.copy() for array in stored]
    assert statistic(data) == statistic(matrix)
    assert all(map(np.array_equal, before, stored))


def test_booleans_and_read_only_arrays_work():
    frozen = planted(3000, 3, degree=20).matrix.astype(np.float32)
    expected = statistic(frozen.astype(bool))
    for array in frozen.data, frozen.indices, frozen.indptr:
        array.flags.writeable = False
    assert statistic(frozen) == expected


def test_duplicates_do_not_wrap_round_and_huge_counts_stay_exact():
    twice = sparse.coo_array((np.array([200, 200, 1], np.uint8), ([0, 0, 1], [1, 1, 2])))
    assert nac_graph.Network.from_matrix(twice).matrix[0, 1] == 400
    assert nac_graph.Network.from_matrix([[2**24 + 1, 1]]).matrix[0, 0] == 2**24 + 1


def test_kind_is_inferred_from_the_shape_and_never_transposed():
    assert nac_graph.nac_test(GRAPH, 3).run.kind == "undirected"
    assert nac_graph.nac_test(planted(directed=True).matrix, 3).run.kind == "directed"
    result = nac_graph.nac_test(COUNTS.T, 3)
    assert len(result.labels) == 90 and "90 rows x 120 columns" in result.summary()
    with pytest.raises(InputError, match="needs a square matrix"):
        statistic(COUNTS, kind="undirected")


@pytest.mark.parametrize(
    ("value", "message"),
    [(0.5, "round_values=True"), (-2, "negative"), (np.nan, "not finite"), (1e300, "too large")],
)
def test_what_is_no_count_is_refused_with_its_place(value, message):
    frame = pd.DataFrame(COUNTS.toarray()).add_prefix("gene")
    frame.iloc[3, 4] = value
    with pytest.raises(InputError, match=rf"\(3, 'gene4'\).*{message}") as refusal:
        statistic(frame)
    assert "raw counts" in str(refusal.value)


def test_rounding_is_explicit():
    assert statistic(COUNTS.toarray() + 0.2, round_values=True) == statistic(COUNTS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.zeros((0, 0)), "no nodes"),
        (np.zeros((4, 3)), "only zeros"),
        (np.ones(5), "2-D"),
        ([[1, 2], [3]], "differ in length"),
        (np.array([["1", "2"]]), "whole-number counts"),
        (pd.DataFrame({"gene": ["a", "b"], "count": [1, 2]}), r"set_index\('gene'\)"),
        (pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1]}), "edge list"),
    ],
)
def test_other_things_are_explained(data, message):
    with pytest.raises(InputError, match=message):
        statistic(data)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::nac_graph.ReliabilityWarning")
@given(
    arrays(
        int,
        st.tuples(st.integers(2, 12), st.integers(2, 12)),
        elements=st.sampled_from([0, 0, 1, 2, 7, 10**6]),
    ),
    st.sampled_from(["crossfit", "snac+", "fnac+"]),
    st.sampled_from(["auto", "overdispersed"]),
)
def test_any_tiny_table_gets_an_answer_or_an_explanation(counts, method, noise):
    try:
        result = nac_graph.bicluster(counts, method=method, noise=noise, rng=0)
    except InputError:
        assert min(counts.any(axis=0).sum(), counts.any(axis=1).sum()) < 2
        return
    assert np.array_equal(result.row_labels < 0, ~counts.any(axis=1))
    for side in result.row_selection, result.column_selection:
        assert 0 <= side.test.pvalue <= 1 and np.isfinite(side.statistics).all()


def test_rows_in_exact_proportion_are_one_cluster():
    counts = np.outer(np.arange(1, 41), np.arange(1, 31))
    for noise in "auto", "overdispersed":
        with warnings.catch_warnings(action="ignore", category=nac_graph.ReliabilityWarning):
            assert nac_graph.select_k(counts, noise=noise, rng=0).k == 1


def test_empty_rows_and_columns_keep_their_places():
    padded = np.insert(np.insert(COUNTS.toarray(), [0, 7], 0, axis=0), 5, 0, axis=1)
    clean, result = (nac_graph.bicluster(data, rng=0) for data in (COUNTS, padded))
    assert np.array_equal(result.row_labels, np.insert(clean.row_labels, [0, 7], -1))
    assert np.array_equal(result.column_labels, np.insert(clean.column_labels, 5, -1))
    assert np.array_equal(result.column_selection.labels, result.column_labels)
    assert "2 empty rows, 1 empty column" in result.column_selection.summary()


def test_a_square_dataframe_is_a_graph_only_if_both_sides_have_the_same_names():
    names = [f"n{node}" for node in range(300)]
    frame = pd.DataFrame(GRAPH.toarray(), names, names)
    shuffled = nac_graph.nac_test(frame.iloc[:, ::-1], 2, rng=0)
    assert shuffled.statistic == statistic(GRAPH) and shuffled.nodes == names
    assert nac_graph.nac_test(frame.add_prefix("gene"), 2).run.kind == "counts"


class TestAnnData:
    @pytest.fixture
    def adata(self):
        anndata = pytest.importorskip("anndata")
        obs = pd.DataFrame({"leiden": pd.Categorical(SAMPLE.labels.astype(str))}).rename(
            "c{}".format
        )
        var = pd.DataFrame(index=[f"g{gene}" for gene in range(90)])
        return anndata.AnnData(sparse.csr_matrix(COUNTS, dtype=np.float32), obs, var)

    def test_layers_raw_and_views(self, adata):
        adata.layers["counts"], adata.raw = adata.X.toarray(), adata.copy()
        adata.X = adata.X.log1p()
        with pytest.raises(InputError, match=r"raw counts.*layer='counts', layer='raw'"):
            statistic(adata)
        with pytest.raises(InputError, match="no layer 'count'"):
            statistic(adata, layer="count")
        assert (
            statistic(adata, layer="counts") == statistic(adata, layer="raw") == statistic(COUNTS)
        )
        view = adata[10:, :80]
        assert statistic(view, layer="counts") == statistic(COUNTS[10:, :80]) and view.is_view

    @pytest.mark.parametrize("store", [sparse.csr_matrix, sparse.csc_matrix, lambda x: x.toarray()])
    def test_backed_files(self, adata, store, tmp_path):
        import anndata

        adata.X = store(adata.X)
        adata.write_h5ad(tmp_path / "cells.h5ad")
        backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
        assert statistic(backed) == statistic(COUNTS)
        assert statistic(backed[10:]) == statistic(COUNTS[10:])

    def test_an_existing_clustering_is_tested_by_name(self, adata):
        result = nac_graph.nac_test(adata, labels="leiden", rng=0)
        assert result.pvalue > 0.001 and result.nodes == list(adata.obs_names)
        assert list(adata.obs) == ["leiden"] and not adata.uns

    def test_results_survive_writing_the_file(self, adata, tmp_path):
        import anndata

        adata.X = sparse.csr_matrix(COUNTS.multiply(np.arange(120)[:, None] > 0))
        adata.var_names = ["repeated", *adata.var_names[:-2], "repeated"]
        result = nac_graph.bicluster(adata, rng=2**70)
        result.write_to(adata)
        nac_graph.select_k(adata, axis="columns", rng=0).write_to(adata, "genes")
        adata.write_h5ad(tmp_path / "cells.h5ad")
        with pytest.warns(UserWarning, match="not unique"):
            saved = anndata.read_h5ad(tmp_path / "cells.h5ad")
        assert saved.obs["nac"].cat.codes.tolist() == result.row_labels.tolist()
        assert saved.var["nac"].cat.codes.tolist() == result.column_labels.tolist()
        assert saved.uns["nac"]["seed"] == str(2**70) and saved.uns["genes"]["k"] == 3
        assert pd.isna(saved.obs["nac"].iloc[0]) and "genes" in saved.var

    def test_writing_to_other_cells_is_refused(self, adata):
        others = adata.copy()
        others.obs_names = [f"other {name}" for name in adata.obs_names]
        with pytest.raises(InputError, match="nor some of them"):
            nac_graph.nac_test(adata, 2).write_to(others)
        assert "nac" not in others.obs
