"""`explained`, against the share that the model's own rates give."""

import numpy as np
import pytest
from scipy import sparse

import nac_graph
from nac_graph import models
from tests.helpers import ROOT, planted

# Four groups of one size, in two pairs: a row's shares are 1 + pair * a + group * b.
GROUPS = np.arange(4)
PAIR = np.where(GROUPS[:, None] // 2 == GROUPS // 2, 1, -1)
GROUP = 2 * np.eye(4) - (PAIR > 0)


def nested_table(n_rows, depth, a=0.5, b=0.5):
    rates = 1 + a * PAIR + b * GROUP
    return models.sample_bipartite((n_rows, 200), rates, mean_degree=depth, noise="poisson", rng=0)


@pytest.mark.parametrize(("n_rows", "depth"), [(400, 200), (3000, 200), (400, 3000)])
@pytest.mark.parametrize("b", [0.3, 0.5])
def test_it_is_the_models_share_at_any_size(n_rows, depth, b):
    # Three patterns: the pairs, and the groups within each. Each counts by its variance squared.
    between, within = 0.5**2, b**2 / 4
    drawn = nested_table(n_rows, depth, b=b)
    result = nac_graph.nac_test(drawn.matrix, labels=drawn.labels // 2, rng=0)
    assert result.explained == pytest.approx(between**2 / (between**2 + 2 * within**2), abs=0.015)


@pytest.mark.parametrize("directed", [False, True])
def test_it_runs_from_none_of_the_structure_to_all(directed):
    drawn = planted(600, 4, degree=25, directed=directed)
    shares = [nac_graph.nac_test(drawn.matrix, k, rng=0).explained for k in (1, 2, 3, 4)]
    assert shares[0] == 0
    assert shares == pytest.approx([0, 1 / 3, 2 / 3, 1], abs=0.07)
    assert nac_graph.nac_test(drawn.matrix, labels=np.arange(600) % 7, rng=0).explained < 0.05


def test_data_without_structure_is_explained_by_one_community():
    assert nac_graph.nac_test(planted(300, 1).matrix, 1, rng=0).explained == 1


def test_the_community_that_hides_two_is_singled_out():
    drawn = planted(800, 4, degree=25)
    result = nac_graph.nac_test(drawn.matrix, labels=np.minimum(drawn.labels, 2), rng=0)
    shares = result.community_frame().set_index("community")["explained"]
    assert min(shares[0], shares[1]) > 0.9 and shares[2] < 0.5
    assert f"accounts for {result.explained:.0%} of the structure" in result.verdict()
    again = nac_graph.load(result.to_dict())
    assert again.explained == result.explained
    assert again.community_explained.tolist() == result.community_explained.tolist()


def test_a_narrow_table_has_it_too():
    rng, groups = np.random.default_rng(0), np.arange(2000) % 4
    counts = rng.multinomial(50, (1 + 0.5 * PAIR + 0.5 * GROUP)[groups] / 4)
    assert nac_graph.ac_test(counts, groups).explained > 0.98
    assert nac_graph.ac_test(counts, groups // 2).explained == pytest.approx(2 / 3, abs=0.03)


@pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
def test_it_is_none_where_nothing_can_be_compared():
    star = sparse.csr_array((np.ones(9), (np.zeros(9, int), np.arange(1, 10))), shape=(10, 10))
    assert nac_graph.nac_test(star + star.T, 1, rng=0).explained is None


def test_a_result_of_the_first_release_has_none():
    result = nac_graph.load(ROOT / "tests" / "results" / "format_1" / "test.json")
    assert result.explained is None and result.community_frame()["explained"].isna().all()


def test_a_few_freak_rows_do_not_decide_it():
    drawn = nested_table(1500, 200)
    counts = drawn.matrix.toarray()
    counts[:8, :6] += 150
    for seed in range(3):
        assert nac_graph.nac_test(counts, labels=drawn.labels // 2, rng=seed).explained == (
            pytest.approx(0.89, abs=0.08)
        )


@pytest.mark.parametrize("data", [planted(600, 4).matrix, nested_table(400, 400).matrix])
def test_trees_and_reviews_have_the_share_that_the_test_gives_their_labels(data):
    tree = nac_graph.community_tree(data, rng=0)
    for result in (tree, nac_graph.review_communities(data, tree.labels, rng=0)):
        tested = nac_graph.nac_test(data, labels=result.labels, rng=0)
        assert result.k == 4 and result.explained == pytest.approx(tested.explained, abs=0.02)
    assert nac_graph.community_tree(np.ones((9, 9)), rng=0).explained is None


def test_communities_that_differ_in_one_dominant_column_explain_most():
    """Three kinds of sample are each filled by one taxon, and a fourth is diverse and varied."""
    rng, kinds = np.random.default_rng(0), np.arange(300) % 4
    varied = rng.normal(0, 0.7, (300, 3)) @ rng.normal(0, 0.6, (3, 200))
    rates = np.exp(varied + rng.normal(0, 1, 200)) * np.where(kinds == 3, 3, 0.1)[:, None]
    rates[:, :3] += 1500 * np.eye(4, 3)[kinds]
    counts = rng.poisson(rates * rng.gamma(2, 0.5, rates.shape))
    shares = [nac_graph.nac_test(counts, labels=kinds, rng=seed).explained for seed in range(3)]
    assert min(shares) > 0.6 and np.ptp(shares) < 0.15
