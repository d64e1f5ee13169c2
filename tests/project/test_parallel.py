"""One seed gives one answer, wherever the work runs."""

import os
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import nac_graph
from nac_graph.data.dataset import Dataset
from nac_graph.fitting import NullModel
from nac_graph.runtime import blas, threads
from nac_graph.runtime.workers import Workers
from tests.helpers import loops, planted, planted_counts

MATRIX = planted(2500, 3, degree=20).matrix


def everything(**options):
    options |= {"rng": 1, "progress": False}
    tree = nac_graph.community_tree(MATRIX, **options)
    return np.concatenate(
        [
            tree.confidence,
            tree.pvalues,
            nac_graph.select_k(MATRIX, 5, **options).statistics,
            nac_graph.select_k(MATRIX, 4, method="ecv", **options).statistics,
            nac_graph.community_profile(MATRIX, 3, n_repeats=3, **options).statistics.ravel(),
            [nac_graph.nac_test(MATRIX, 3, method="fnac+", n_bootstrap=4, **options).statistic],
            nac_graph.bicluster(planted_counts().matrix, **options).column_selection.statistics,
        ]
    )


@pytest.fixture(scope="module")
def serial():
    return everything()


def test_threads_give_the_serial_answer(serial):
    np.testing.assert_array_equal(everything(n_jobs=2), serial)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_processes_give_the_serial_answer(serial, backend):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        np.testing.assert_array_equal(everything(), serial)


def test_a_tables_tree_is_the_same_when_every_inner_loop_is_shared_out(monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_NANOSECONDS", 1)
    monkeypatch.setattr("nac_graph.clustering.tables.nearest._CELLS_FROM", 1)
    monkeypatch.setattr("nac_graph.hierarchy.tables.classifier._ENTRIES_AT_ONCE", 5000)
    counts = planted_counts((600, 120)).matrix
    with loops(True):
        one, three = (nac_graph.community_tree(counts, rng=0, n_jobs=n) for n in (1, 3))
    assert one.k > 1 and one.to_dict() == three.to_dict()


def test_lent_threads_cover_the_items_once_and_pass_on_an_error():
    ranges, slow = [], 10**9
    with threads.lending_threads(3):
        threads.in_parts(lambda *ends: ranges.append(ends), 10, slow)
        with pytest.raises(ZeroDivisionError):
            threads.in_parts(lambda start, stop: 1 / (stop - 10), 10, slow)
    threads.in_parts(lambda *ends: ranges.append(ends), 20, slow)  # the loan is over
    assert sorted(ranges) == [(0, 3), (0, 20), (3, 6), (6, 10)]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_task_in_the_background_is_done_by_the_end_and_passes_on_an_error(n_jobs):
    done = []
    with Workers(n_jobs).in_background(lambda: done.append(threading.get_ident())):
        pass
    assert (done == [threading.get_ident()]) == (n_jobs == 1) and len(done) == 1
    with pytest.raises(ZeroDivisionError), Workers(n_jobs).in_background(lambda: 1 / 0):
        pass


def test_a_fitted_null_model_does_not_keep_its_matrix_alive():
    dataset = Dataset.of(planted_counts().matrix.astype("f4"), "counts")
    assert NullModel.of(dataset) is NullModel.of(dataset)
    reference = weakref.ref(dataset)
    del dataset
    assert reference() is None


def test_work_is_spread_with_one_blas_thread_each_and_the_limit_is_lifted():
    pools = ThreadpoolController().select(user_api="blas")  # a search in a worker can deadlock

    def blas_threads():
        return {pool["num_threads"] for pool in pools.info()}

    seen, before = [], blas_threads()

    def spy(matrix, k, rng):
        seen.append((threading.get_ident(), blas_threads()))
        return np.arange(matrix.shape[0]) % k

    nac_graph.nac_test(MATRIX, 2, clusterer=spy, n_jobs=2)
    assert len({thread for thread, _ in seen}) > 1
    assert all(limits == {1} for _, limits in seen) and blas_threads() == before


@pytest.mark.parametrize(("n_jobs", "is_spread"), [(None, True), (1, False)])
def test_a_configured_number_of_jobs_holds_unless_the_call_has_its_own(n_jobs, is_spread):
    threads = set()

    def spy(matrix, k, rng):
        threads.add(threading.get_ident())
        return np.arange(matrix.shape[0]) % k

    with joblib.parallel_config(n_jobs=2):
        nac_graph.nac_test(MATRIX, 2, clusterer=spy, n_jobs=n_jobs)
    assert (len(threads) > 1) == is_spread


class FakeBlas:
    """A library with one limit for each thread, as MKL has, or else with one for the process."""

    def __init__(self, by_thread):
        self.state = threading.local() if by_thread else SimpleNamespace()

    @property
    def threads(self):
        return getattr(self.state, "threads", 4)

    def limit(self, limits=None):
        restore = partial(setattr, self.state, "threads", self.threads)
        self.state.threads, limiter = limits or self.threads, ExitStack()
        limiter.callback(restore)
        limiter.restore_original_limits = restore
        return limiter


@pytest.fixture(params=[True, False], ids=["by thread", "by process"])
def fake_blas(request, monkeypatch):
    pools = {"blas": FakeBlas(request.param), "openmp": FakeBlas(True)}
    monkeypatch.setattr(blas, "_pools", pools.get)
    return pools["blas"]


def test_every_worker_thread_has_one_blas_thread(fake_blas):
    seen = set()

    def spy(matrix, k, rng):
        seen.add(fake_blas.threads)
        return np.arange(matrix.shape[0]) % k

    nac_graph.nac_test(MATRIX, 2, clusterer=spy, n_jobs=2)
    assert seen == {1} and fake_blas.threads == 4


def test_calls_that_overlap_keep_each_others_limit_and_leave_none_behind(fake_blas):
    first, second = blas.single_threaded_blas(), blas.single_threaded_blas()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert other.submit(lambda: fake_blas.threads).result() == 1
        other.submit(second.__exit__, None, None, None).result()
        assert other.submit(lambda: fake_blas.threads).result() == fake_blas.threads == 4


def test_a_nested_limit_ends_with_the_outer_one(fake_blas):
    with blas.single_threaded_blas():
        with blas.single_threaded_blas():
            pass
        assert fake_blas.threads == 1
    assert fake_blas.threads == 4
    with blas.single_threaded_blas():
        assert fake_blas.threads == 1


def test_a_bar_appears_only_when_wanted(capsys):
    nac_graph.community_profile(MATRIX, 2, n_repeats=2)
    assert capsys.readouterr().err == ""
    nac_graph.community_profile(MATRIX, 2, n_repeats=2, progress=True)
    assert "Profile" in capsys.readouterr().err


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **local) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def test_dask_gives_the_serial_answer_and_gets_the_matrix_once(client, serial, monkeypatch):
    with joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(everything(), serial)
        pickled = []
        monkeypatch.setattr(
            Dataset, "__getstate__", lambda p: pickled.append(1) or vars(p), raising=False
        )
        nac_graph.select_k(MATRIX, 5, rng=0)
    assert len(pickled) in (1, 2)  # Dask pickles what it sends once more, to measure it


def test_a_cluster_of_one_worker_gives_the_serial_answer(client):
    client.retire_workers([next(iter(client.nthreads()))])
    with joblib.parallel_config(backend="dask"):
        found = nac_graph.nac_test(MATRIX, 3, rng=0)
    assert found.statistic == nac_graph.nac_test(MATRIX, 3, rng=0).statistic


def test_losing_dask_workers_midway_changes_nothing(client, tmp_path):
    first_workers = set(client.run(os.getpid).values())

    def crash_first_workers(matrix, k, rng):
        if os.getpid() in first_workers and k == 3:
            (tmp_path / "crashed").touch()
            os._exit(1)
        return rng.integers(k, size=matrix.shape[0])

    options = {"clusterer": crash_first_workers, "n_repeats": 6, "rng": 0, "progress": False}
    expected = nac_graph.community_profile(MATRIX, 3, **options)
    with joblib.parallel_config(backend="dask"):
        found = nac_graph.community_profile(MATRIX, 3, **options)
    assert (tmp_path / "crashed").exists()
    np.testing.assert_array_equal(found.statistics, expected.statistics)
    assert found.test.statistic == expected.test.statistic


def test_a_tasks_own_arrays_outlive_the_dask_workers(client):
    first_workers = set(client.run(os.getpid).values())

    def crash_or_add(shared, values):
        if os.getpid() in first_workers:
            os._exit(1)
        return shared + values.sum()

    tasks = [(np.full(1000, value),) for value in range(3)]  # large enough for joblib to scatter
    with joblib.parallel_config(backend="dask"):
        assert list(Workers(None).map(crash_or_add, 1, tasks, "Sums")) == [1, 1001, 2001]
