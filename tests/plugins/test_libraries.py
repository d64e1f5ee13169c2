"""The adapters leave their libraries' own state in order."""

import random

import networkx as nx
import numpy as np
import pytest

import nac_graph
from tests.helpers import planted, run_python

MATRIX = planted(150, 3).matrix


@pytest.fixture
def igraph():
    library = pytest.importorskip("igraph")
    yield library
    library.set_random_number_generator(random)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_leiden_neither_replaces_nor_draws_from_the_users_generator(igraph, n_jobs):
    def draws_after(analyse):
        igraph.set_random_number_generator(random.Random(5))
        return analyse(), igraph.Graph.Erdos_Renyi(30, 0.3).get_edgelist()

    def analyse():
        return nac_graph.nac_test(MATRIX, 4, clusterer="leiden", rng=0, n_jobs=n_jobs).statistic

    state, by_default = random.getstate(), analyse()
    assert random.getstate() == state
    assert draws_after(analyse) == (by_default, draws_after(list)[1])


def test_an_interrupted_leiden_leaves_no_answer_for_the_next_call(igraph, monkeypatch):
    from nac_graph_adapters import _leiden

    def interrupt(_stream):
        raise KeyboardInterrupt

    pair = 2, np.array([[0, 1]]), np.ones(1), 0
    with pytest.raises(KeyboardInterrupt), _leiden.leiden_of(*pair) as cluster:
        monkeypatch.setattr(_leiden.pickle, "load", interrupt)
        cluster(100.0)
    monkeypatch.undo()
    with _leiden.leiden_of(*pair) as cluster:
        assert [cluster(0.1), cluster(100.0)] == [[0, 0], [0, 1]]


def test_leiden_runs_in_worker_processes_and_leaves_nothing_running(igraph):
    code = """
import joblib, nac_graph, networkx as nx
if __name__ == "__main__":
    test = lambda: nx.karate_club_graph().nac_test(2, clusterer="leiden", rng=0).statistic
    found = {test()}
    for backend in "multiprocessing", "loky":
        with joblib.parallel_config(backend=backend, n_jobs=2):
            found.add(test())
    print(len(found))
"""
    assert run_python(code, timeout=200) == "1"  # a helper left running would hold its pipes open


@pytest.mark.parametrize("is_view", [False, True])
def test_writing_labels_clears_the_copies_that_backends_keep(is_view):
    graph = nx.from_scipy_sparse_array(MATRIX)
    target = graph.subgraph(range(120)) if is_view else graph
    result = nac_graph.nac_test(target, 3, rng=0)
    graph.__networkx_cache__["backends"] = target.__networkx_cache__["backends"] = {"old": 1}
    result.write_to(target)
    assert "nac" in graph.nodes[0]
    assert graph.__networkx_cache__ == target.__networkx_cache__ == {}
