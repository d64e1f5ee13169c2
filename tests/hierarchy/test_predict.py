"""`predict`, on new rows whose types are known."""

import pickle

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks.populations import Assay, types, with_outliers
from nac_graph import InputError, ReliabilityWarning
from tests.helpers import ROOT, planted_counts, touching_and_apart

# Half of the first batch is fitted, without its last type.
DRAWN = types([[140, 120, 100, 80], [30, 90, 50, 0]], Assay(500), np.random.default_rng(0))
GENES = [f"gene{number}" for number in range(500)]
TABLE = pd.DataFrame(DRAWN.counts.toarray(), columns=GENES).rename(index="cell{}".format)
IS_FITTED = (DRAWN.batches == 0) & (np.arange(len(TABLE)) % 2 == 0) & (DRAWN.labels < 3)
IS_ALIKE = (DRAWN.batches == 0) & ~IS_FITTED & (DRAWN.labels < 3)
IS_UNSEEN, IS_OTHER_BATCH = DRAWN.labels == 3, DRAWN.batches == 1


@pytest.fixture(scope="module")
def tree():
    return nac_graph.community_tree(TABLE[IS_FITTED], rng=0)


def accuracy(frame, rows):
    """The types are in order of size, as the communities are."""
    return np.mean(frame["label"].to_numpy() == np.where(IS_UNSEEN, -1, DRAWN.labels)[rows])


def test_new_rows_get_their_types_also_after_saving(tree, tmp_path):
    frame = tree.predict(TABLE[IS_ALIKE])
    assert list(frame) == ["label", "confidence"] and frame.index.equals(TABLE.index[IS_ALIKE])
    assert accuracy(frame, IS_ALIKE) > 0.97 and frame["confidence"].mean() > 0.95
    tree.save(tmp_path / "tree.json")
    for copy in (nac_graph.load(tmp_path / "tree.json"), pickle.loads(pickle.dumps(tree))):
        pd.testing.assert_frame_equal(copy.predict(TABLE[IS_ALIKE]), frame)
    assert tree.predict(TABLE[IS_ALIKE][-1:])["label"].tolist() == [2]
    assert set(tree.predict(TABLE[IS_ALIKE].iloc[[0] * 40])["label"]) == {0}


def test_columns_go_by_name_and_some_may_be_missing(tree):
    new = TABLE[IS_ALIKE]
    pd.testing.assert_frame_equal(
        tree.predict(new[GENES[::-1]].assign(extra=99)), tree.predict(new)
    )
    assert accuracy(tree.predict(new[GENES[150:]]), IS_ALIKE) > 0.98
    assert accuracy(tree.predict(new.to_numpy()), IS_ALIKE) > 0.97
    with pytest.warns(ReliabilityWarning, match="100 of the 500 fitted columns"):
        tree.predict(new[GENES[:100]])


@pytest.mark.parametrize("rows", [IS_UNSEEN, IS_UNSEEN | IS_ALIKE], ids=["alone", "among others"])
def test_a_type_that_was_never_seen_gets_minus_one(tree, rows):
    frame = tree.predict(TABLE[rows])
    assert accuracy(frame, rows) > 0.97 and (frame["confidence"][frame["label"] < 0] == 0).all()


def test_rows_of_a_new_batch_get_their_types(tree):
    assert accuracy(tree.predict(TABLE[IS_OTHER_BATCH]), IS_OTHER_BATCH) > 0.97
    both = IS_OTHER_BATCH | IS_ALIKE
    assert accuracy(tree.predict(TABLE[both], batch=DRAWN.batches[both]), both) > 0.97


def test_empty_rows_and_gross_outliers_get_minus_one(tree):
    odd = with_outliers(DRAWN, 3, np.random.default_rng(0)).counts[-3:]
    new = sparse.vstack([odd, sparse.csr_array((1, 500), dtype=int), DRAWN.counts[[1]]])
    assert tree.predict(new)["label"].tolist() == [-1, -1, -1, -1, 0]


def test_types_that_touch_are_predicted_about_as_well_as_they_were_fitted():
    drawn, is_new = touching_and_apart(), np.arange(1400) % 4 == 0
    fitted = nac_graph.community_tree(drawn.counts[~is_new], rng=0)
    frame = fitted.predict(drawn.counts[is_new])
    of_fit = adjusted_rand_score(drawn.labels[~is_new], fitted.labels)
    assert fitted.k > fitted.distinct_k
    assert adjusted_rand_score(drawn.labels[is_new], frame["label"]) > of_fit - 0.05


def test_an_anndata_is_read_as_the_fitted_one_was_and_may_go_by_symbol():
    cells = anndata.AnnData(np.log1p(TABLE), layers={"counts": TABLE.to_numpy()})
    cells.var["symbol"] = [gene.upper() for gene in GENES]
    fitted = nac_graph.community_tree(cells[IS_FITTED].copy(), layer="counts", rng=0)
    assert accuracy(fitted.predict(cells[IS_ALIKE].copy()), IS_ALIKE) > 0.97
    assert (
        accuracy(fitted.predict(TABLE[IS_ALIKE].rename(columns=str.upper).iloc[:, 1:]), IS_ALIKE)
        > 0.97
    )


def test_a_tree_of_columns_labels_new_columns():
    drawn = planted_counts()
    fitted = nac_graph.community_tree(drawn.matrix[:, 9:], axis="columns", rng=0)
    labels = np.append(fitted.predict(drawn.matrix[:, :9])["label"], fitted.labels)
    assert adjusted_rand_score(drawn.column_labels, labels) > 0.9


@pytest.mark.parametrize("k_rows", [None, 3])
def test_the_estimator_predicts_its_row_labels(k_rows):
    model = nac_graph.NACBiclustering(k_rows, 2, random_state=0).fit(TABLE[IS_FITTED])
    assert model.predict(TABLE[IS_FITTED]).tolist() == model.row_labels_.tolist()
    labels = model.predict(TABLE[IS_ALIKE][GENES[:0:-1]])
    assert adjusted_rand_score(DRAWN.labels[IS_ALIKE], labels) > 0.97


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE.to_numpy()[:, 1:], "499 columns without names, and the fitted data had 500"),
        (TABLE.T, "has 0 of the fitted columns.*'cell0'.*'gene0'.*transpose"),
        (np.log1p(TABLE), "raw counts"),
    ],
    ids=["unnamed", "transposed", "logs"],
)
def test_data_that_cannot_be_labelled_is_refused(tree, data, message):
    with pytest.raises(InputError, match=message):
        tree.predict(data)


def test_trees_that_cannot_predict_say_why(tree):
    with pytest.raises(InputError, match="predict is for bipartite and count data"):
        nx.karate_club_graph().community_tree(rng=0).predict(TABLE)
    with pytest.raises(InputError, match="Fit it again"):
        nac_graph.load(ROOT / "tests" / "results" / "format_2" / "table-tree.json").predict(TABLE)
    stored = tree.to_dict()
    stored["evidence"]["reference"]["sums"]["shape"][0] -= 1
    with pytest.raises(InputError, match=r"damaged.*sums"):
        nac_graph.load(stored)
