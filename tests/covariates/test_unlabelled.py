"""`skip_unlabelled=`."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from nac_graph.models import sample_dcsbm
from tests.helpers import planted, planted_counts


def withheld(labels):
    """Every third label."""
    return np.where(np.arange(len(labels)) % 3, labels, -1)


@pytest.mark.parametrize("function", [nac_graph.nac_test, nac_graph.review_communities])
def test_they_are_refused_unless_skipped_and_then_counted(function):
    sample = planted()
    labels = withheld(sample.labels)
    with pytest.raises(nac_graph.InputError, match="pass skip_unlabelled=True"):
        function(sample.matrix, labels=labels)
    result = function(sample.matrix, labels=labels, skip_unlabelled=True, rng=0)
    assert np.array_equal(result.labels, labels) and result.explained > 0.9
    assert "Left out: 100 unlabelled nodes" in result.summary()
    assert "skip_unlabelled=True" in result._repeat("result")
    assert nac_graph.load(result.to_dict()).summary() == result.summary()


def test_their_edges_are_evidence_about_the_others():
    # Blocks 0 and 1 differ only in their edges to the unlabelled blocks 2 and 3.
    rates = np.array([[1, 1, 4, 0.2], [1, 1, 0.2, 4], [4, 0.2, 6, 0.2], [0.2, 4, 0.2, 6]])
    sample = sample_dcsbm(400, rates, mean_degree=25, rng=0)
    labels, known = np.where(sample.labels < 2, 0, -1), np.flatnonzero(sample.labels < 2)
    result = nac_graph.nac_test(sample.matrix, labels=labels, skip_unlabelled=True, rng=0)
    assert result.pvalue < 1e-9 and np.isnan(result.node_misfit[labels < 0]).all()
    assert nac_graph.nac_test(sample.matrix[known][:, known], 1, rng=0).pvalue > 0.01


def test_a_community_without_labels_is_no_misfit_and_draws_no_advice():
    sample = planted(k=4, n=400)
    labels = np.where(sample.labels == 3, -1, withheld(sample.labels))
    options = {"labels": labels, "skip_unlabelled": True, "rng": 0}
    assert nac_graph.nac_test(sample.matrix, **options).pvalue > 0.01
    assert (
        nac_graph.review_communities(sample.matrix, **options).verdict() == "All 3 clusters stand."
    )


def test_a_review_still_merges_and_splits():
    graph, truth = nx.planted_partition_graph(4, 60, 0.3, 0.02, seed=0), np.arange(240) // 60
    labels = withheld(np.repeat([0, 1, 2, 3], [120, 60, 30, 30]))
    review = graph.review_communities(labels, skip_unlabelled=True, rng=0)
    assert review.advice == ["split", "keep", "merge", "merge"]
    assert adjusted_rand_score(truth[labels >= 0], review.labels[labels >= 0]) == 1


def test_a_tables_rows_are_set_aside():
    sample = planted_counts()
    labels = withheld(sample.labels)
    result = nac_graph.nac_test(sample.matrix, labels=labels, skip_unlabelled=True, rng=0)
    rest = sparse.csr_array(sample.matrix)[labels >= 0]
    assert result.pvalue == nac_graph.nac_test(rest, labels=labels[labels >= 0], rng=0).pvalue
    assert result.run.n_empty == (0, 0) and "Left out: 40 unlabelled rows." in result.summary()
    review = nac_graph.review_communities(sample.matrix, labels, skip_unlabelled=True, rng=0)
    assert review.advice == ["keep", "keep"] and "Rows are the replicates" in review.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 2}, "for a partition of your own"),
        ({"labels": [None] * 34}, "labels none of the nodes"),
        ({"labels": [0, 1, None, 1] * 8 + [0, 1], "method": "spectral"}, "a label for every node"),
    ],
)
def test_requests_that_cannot_be_met(options, message):
    with pytest.raises(nac_graph.InputError, match=message):
        nx.karate_club_graph().nac_test(skip_unlabelled=True, **options)
