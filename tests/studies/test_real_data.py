"""Known answers on the public data in `../shared`."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import covariates, damage, datasets, distinct, real_data, review
from benchmarks.datasets import LABELLED, facebook, facebook_names, labelled_table, reduced
from benchmarks.paper import networks

pytestmark = [
    pytest.mark.usefixtures("shared"),
    pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning"),
]


@pytest.mark.parametrize(
    ("name", "n_seeds"),
    [
        ("dolphins", 10),
        ("football", 4),
        ("political blogs, undirected", 2),
    ],
)
def test_known_numbers_of_communities(name, n_seeds):
    graph, known = real_data.known_graphs()[name]
    misses = sum(nac_graph.select_k(graph, rng=seed).k not in known for seed in range(n_seeds))
    assert misses <= n_seeds // 10


def test_the_directed_blogs_are_two_camps_and_at_most_a_handful_besides():
    graph, _ = real_data.known_graphs()["political blogs, directed"]
    sizes = sorted(map(len, nac_graph.select_k(graph, rng=0).communities))
    assert sizes[-2] > 500 and sum(sizes[:-2]) <= 10
    assert nac_graph.select_k(graph, fallback="elbow", rng=0).k == 2


def test_paper_mode_reproduces_the_authors_profiles():
    assert (reduced(facebook("Caltech36")).shape[0], reduced(facebook("Caltech36")).nnz) == (
        544,
        6798,
    )
    cells = [networks.agreement(n, networks.paper_profile(n, 4, 20, 0)) for n in facebook_names()]
    assert np.mean(cells) >= 0.9


@pytest.mark.parametrize("name", real_data.TARGETS)
def test_known_groups_are_recovered_from_raw_counts(name):
    assert real_data.our_agreement(LABELLED[name](), 0) >= real_data.TARGETS[name]


@pytest.mark.parametrize(
    ("name", "has_batches", "least"),
    [
        ("sc_celseq2", False, 0.85),
        ("sc_celseq2_5cl_p1", False, 0.85),
        ("classic3", False, 0.85),
        ("baron_small", True, 0.72),
        ("cosmx_lung", False, 0.45),
        ("starmap_mpfc", False, 0.3),
        ("hek293t", False, 1),
        ("ercc", False, 1),
    ],
)
def test_a_tables_default_cut_is_its_known_groups(name, has_batches, least):
    counts, truth, batches = labelled_table(name, has_batches)
    tree = nac_graph.community_tree(counts, batch=batches, rng=0)
    assert adjusted_rand_score(truth, tree.labels) >= least


def test_states_that_are_defined_by_their_dominant_taxon_explain_over_half():
    counts, states, _ = labelled_table("ravel_species", False)
    assert min(nac_graph.nac_test(counts, labels=states, rng=n).explained for n in range(2)) > 0.5


def test_spike_ins_fit_one_group():
    result = nac_graph.select_k(LABELLED["ercc"]().network, rng=0)
    assert (result.k, result.fits) == (1, True)


@pytest.mark.parametrize("name", ["high_school", "RNAmix_celseq2"])
def test_a_review_mends_spoiled_labels_that_are_known_by_design(name):
    data, rng = review.KNOWN[name](None), np.random.default_rng(0)
    assert damage.two_merged(data, rng) == (True, 1)
    assert damage.halved_by_k_means(data, rng) >= 0.9
    assert damage.some_swapped(data, rng) >= 0.95


@pytest.mark.parametrize("pair", review.CLOSE_TYPES, ids=" and ".join)
def test_a_review_splits_close_types_of_blood_cell(pair):
    assert review.is_told_to_split(pair, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["high_school", "football", "polblogs"])
def test_well_known_communities_are_distinct(name):
    tree = nac_graph.community_tree(datasets.simple_graph(name)[0], rng=0)
    assert distinct.share_distinct(tree) >= 0.75


def test_a_coarse_level_parts_the_parties_though_a_community_holds_both():
    matrix, parties = datasets.simple_graph("congress_twitter")
    tree = nac_graph.community_tree(matrix, rng=0)
    assert tree.levels[0] == 2 and datasets.agreement(parties, tree.labels_at(2)) >= 0.75


def test_a_colleges_broad_groups_do_not_move_with_the_seed():
    trees = [nac_graph.community_tree(facebook("Caltech36"), rng=seed) for seed in (0, 1)]
    coarse = [tree.labels_at(max(k for k in tree.levels if k < tree.k)) for tree in trees]
    assert adjusted_rand_score(*coarse) > 0.75


def test_a_connectomes_directions_explain_as_much_as_its_cell_types():
    connectome = LABELLED["drosophila_left"]()
    links = (connectome.network.matrix > 0).astype(int)
    assert nac_graph.community_tree(links, rng=0).explained >= 0.6
    assert nac_graph.review_communities(links, connectome.truth, rng=0).explained >= 0.55


def test_classes_that_one_days_tree_joins_are_not_merged():
    days, pupils = datasets.shared_loader().school_days()
    reviewed = nac_graph.review_communities(days[2], pupils["label"].tolist(), rng=0)
    assert "merge" not in reviewed.advice


@pytest.mark.parametrize(("name", "expected"), [("Caltech36", "dorm"), ("Reed98", "year")])
def test_what_explains_a_college_and_what_lies_beyond_it(name, expected):
    first, _, plain, given, _, other, _ = covariates.college_answers(name, np.random.default_rng(0))
    assert first == expected and given <= 0.1 < plain
    assert other >= (0.4 if name == "Caltech36" else 0.15)
