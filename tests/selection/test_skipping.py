"""`select_k` leaves out the K that have no hope of fitting, and no others."""

import numpy as np
import pytest
from scipy import sparse

import nac_graph
from benchmarks.populations import Assay, one_population, types
from benchmarks.shapes import ring_of_cliques
from nac_graph.api.analysis import Analysis
from nac_graph.cli import main
from tests.helpers import planted


def test_a_table_that_the_largest_k_cannot_fit_is_not_walked_through():
    counts = one_population("cloud", 600, Assay(150, 3000, 0.05), np.random.default_rng(0)).counts
    found = nac_graph.select_k(counts, rng=0)
    assert (found.k, found.basis, found.ks.tolist()) == (1, "tree", [1])
    assert found.profile.verdict() == "Only K = 1 was tested, so the profile has no elbow."
    assert "at K = 1 alone" in (page := found.to_html()) and "elbow" not in page
    assert nac_graph.select_k(counts, 7, rng=0).profile.ks.tolist() == list(range(1, 8))


def test_the_command_lines_report_has_a_whole_profile_though_k_were_skipped(tmp_path):
    counts = one_population("cloud", 600, Assay(150, 3000, 0.05), np.random.default_rng(0)).counts
    sparse.save_npz(path := tmp_path / "cloud.npz", counts)
    page, saved = tmp_path / "report.html", tmp_path / "result.json"
    assert not main(["select", str(path), "--seed", "0", f"--report={page}", f"--save={saved}"])
    assert nac_graph.load(saved).profile.ks.tolist() == [1]
    assert "<h2>Profile</h2>" in page.read_text("utf-8")


def test_a_graph_with_many_communities_goes_straight_to_them():
    found = nac_graph.select_k(ring_of_cliques(25, 8).matrix, rng=0)
    assert (found.k, found.fits, found.ks.tolist()) == (25, True, [1, 24, 25])
    assert "K = 1 and, guided by a tree of communities, at 24, 25" in found.to_html()


def test_the_spectrum_calls_for_the_tree_only_if_the_first_k_are_too_few():
    for k, shows_many in (1, False), (4, False), (7, False), (12, True):
        tester = Analysis.of("select_k", planted(1200, k, 0.02, 30).matrix, {"rng": 0}).start()
        assert tester.row_clusterer.shows_many_clusters(tester.dataset) == shows_many


@pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
def test_a_thousand_triangles_need_no_table_of_nodes_by_communities():
    triangles = sparse.block_diag([1 - np.eye(3)] * 1000, "csr")
    found = nac_graph.select_k(triangles, rng=0)
    assert (found.k, found.basis, found.noise) == (1000, "tree", "any")


def test_block_models_beyond_the_first_few_k_are_walked_to():
    table = types([60] * 7, Assay(200), np.random.default_rng(0), variation=0).counts
    for matrix, k in (table, 7), (planted(800, 10, 0.03, 25).matrix, 10):
        found = nac_graph.select_k(matrix, rng=0)
        assert (found.k, found.fits, found.ks.tolist()[:k]) == (k, True, list(range(1, k + 1)))


def test_one_fold_rules_out_a_cloud_but_no_block_model():
    rng = np.random.default_rng(0)
    cloud = one_population("cloud", 600, Assay(150, 3000, 0.05), rng).counts
    blocks = types([60] * 7, Assay(200), rng, variation=0).counts
    on_cloud, on_blocks = (Analysis.of("select_k", table, {"rng": 0}) for table in (cloud, blocks))
    assert on_cloud.start().is_decisively_rejected(5)
    assert not any(on_blocks.start().is_decisively_rejected(k) for k in (7, 20))
