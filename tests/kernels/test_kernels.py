"""The compiled loops and their numpy twins, against dense arithmetic."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from nac_graph import Network, kernels
from nac_graph.clustering.labels import members_of
from nac_graph.clustering.tables.nearest import nearest
from nac_graph.kernels import kmeans, powers, products
from nac_graph.kernels.arrays import as_block
from nac_graph.kernels.smallest import smallest
from nac_graph.kernels.sparse import within_clusters
from nac_graph.kernels.sums import column_moments, edges_by_cluster
from nac_graph.runtime import threads
from tests.helpers import loops

both_ways = pytest.mark.parametrize("is_compiled", [True, False], ids=["compiled", "numpy"])
shapes, seeds = st.tuples(st.integers(1, 30), st.integers(1, 30)), st.integers(0, 10**6)


def random_counts(shape, rng):
    return (rng.poisson(2, shape) * (rng.random(shape) < rng.random())).astype(np.float32)


@both_ways
@given(shapes, st.integers(1, 26), seeds)
def test_sparse_kernels(is_compiled, shape, width, seed):
    rng = np.random.default_rng(seed)
    counts = random_counts(shape, rng)
    matrix = sparse.csr_array(counts)
    right, left = (rng.random((n, width), np.float32) for n in shape[::-1])
    rows, columns = (np.flatnonzero(rng.random(n) < 0.7) for n in shape)
    groups, labels = rng.integers(3, size=shape[0]), rng.integers(-1, width, size=shape[1])
    members, weights = np.eye(3)[groups], rng.random(shape[0])
    close = np.testing.assert_allclose
    with loops(is_compiled):
        close(kernels.product(matrix, right), counts @ right, rtol=1e-5)
        close(kernels.product(matrix, left, transposed=True), counts.T @ left, rtol=1e-5)
        by_label = counts @ np.eye(width + 1, width)[labels]
        np.testing.assert_array_equal(kernels.compress(matrix, labels, width), by_label)
        close(kernels.select(matrix, rows, columns).toarray(), counts[rows][:, columns])
        rescaled = kernels.scaled(matrix, left[:, 0], right[:, 0]).toarray()
        close(rescaled, left[:, :1] * counts * right[:, 0], rtol=1e-5)
        close(kernels.row_sums(matrix), counts.sum(axis=1))
        close(kernels.column_sums(matrix), counts.sum(axis=0))
        blocks = np.eye(groups.max() + 1)[groups].T @ counts @ np.eye(labels.max() + 2)[labels + 1]
        close(kernels.block_sums(matrix, groups, labels + 1, blocks.shape), blocks)
        moments = [table.T @ members for table in (counts, counts**2, counts * weights[:, None])]
        close(column_moments(matrix, weights, groups, 3), moments)


@given(st.integers(2, 12), st.integers(0, 2), seeds)
def test_symmetry(n, n_changes, seed):
    rng = np.random.default_rng(seed)
    counts = random_counts((n, n), rng) + 1
    counts = (counts + counts.T) * (1 - np.eye(n))
    for _ in range(n_changes):
        counts[tuple(rng.permutation(n)[:2])] = rng.integers(1, 3)
    is_undirected = Network.from_matrix(sparse.csr_array(counts)).kind == "undirected"
    assert is_undirected == np.array_equal(counts, counts.T)


@given(shapes, seeds)
def test_tiled_product(shape, seed):
    rng = np.random.default_rng(seed)
    counts, block = random_counts(shape, rng), rng.random((shape[1], 16), np.float32)
    with loops(True), mock.patch.object(products, "_TILE_BITS", 2):
        found = products.repeated_product(sparse.csr_array(counts))(block)
    np.testing.assert_array_equal(found, sparse.csr_array(counts) @ block)


@given(shapes, st.integers(1, 26), seeds)
def test_product_with_a_block_beyond_the_cache(shape, width, seed):
    rng = np.random.default_rng(seed)
    counts, block = random_counts(shape, rng), rng.random((shape[1], width), np.float32)
    with loops(True), mock.patch.multiple(products, _CACHED_VALUES=0, _NEAR_VALUES=0):
        found = kernels.product(sparse.csr_array(counts), block)
        back = kernels.product(sparse.csr_array(counts.T), block, transposed=True)
    np.testing.assert_allclose(back, counts @ block, rtol=1e-5)
    np.testing.assert_allclose(found, counts @ block, rtol=1e-5)


@both_ways
@pytest.mark.parametrize(("dtype", "large"), [("f4", 2**24), ("f8", 2**24 + 1), ("f8", 2**50)])
def test_compress_is_exact_beyond_float32(is_compiled, dtype, large):
    matrix = sparse.csr_array(np.array([[large, 1, 1, 1], [1, 2, 3, 4], [0, 1, 0, large]], dtype))
    with loops(is_compiled):
        found = kernels.compress(matrix, np.array([0, 0, 1, -1]), 2)
    assert found.tolist() == [[large + 1, 1], [3, 3], [1, 0]]


@both_ways
@given(shapes, seeds)
def test_sums_by_group(is_compiled, shape, seed):
    rng = np.random.default_rng(seed)
    table, groups = random_counts(shape, rng).astype(float), rng.integers(-1, 3, size=shape[0])
    with loops(is_compiled):
        sums = kernels.sum_by_group(table, groups, 3)
    np.testing.assert_array_equal(sums, np.eye(4, 3)[groups].T @ table)


def test_row_slices_cover_every_entry_once():
    matrix = sparse.csr_array(random_counts((50, 40), np.random.default_rng(0)))
    with mock.patch("nac_graph.kernels.sparse._ENTRIES_PER_SLICE", 10):
        slices = list(kernels.row_slices(matrix))
    assert len(slices) > 10
    assert [e for _, part in slices for e in range(part.start, part.stop)] == list(
        range(matrix.nnz)
    )


@both_ways
def test_lloyd_matches_scikit_learn(is_compiled):
    from sklearn.cluster import KMeans

    rng = np.random.default_rng(0)
    points = (rng.normal(size=(700, 3)) + 3 * np.eye(3)[rng.integers(3, size=700)]).astype("f4")
    expected = KMeans(3, init=points[:3], n_init=1, tol=0).fit(points)
    starts = points[None, :3].copy()
    with loops(is_compiled):
        inertia = kmeans.lloyd(points.T.copy(), starts, 100, 0)
    np.testing.assert_allclose(starts[0], expected.cluster_centers_, atol=1e-4)
    assert inertia[0] == pytest.approx(expected.inertia_, rel=1e-4)


def everything(shape, width, dtype, seed):
    rng = np.random.default_rng(seed)
    matrix = sparse.csr_array((random_counts(shape, rng) * rng.random(shape)).astype(dtype))
    right, left = (rng.normal(size=(n, width)).astype(np.float32) for n in shape[::-1])
    groups, labels = rng.integers(3, size=shape[0]), rng.integers(-1, width, size=shape[1])
    coordinates, weights = left.T.copy(), rng.random(shape[0])
    starts = kmeans.kmeans_plus_plus(coordinates, rng.random((4, 5, 3)))
    yield from (kernels.product(matrix, right), kernels.product(matrix, left, transposed=True))
    yield from (kernels.compress(matrix, labels, width), kernels.row_sums(matrix))
    yield kernels.scaled(matrix, left[:, 0].copy(), right[:, 0].copy()).data
    yield column_moments(matrix, weights, groups, 3)
    yield kernels.block_sums(matrix, groups, labels + 1, (3, width + 1))
    yield from powers.residual_powers(
        matrix, groups, labels + 1, width + 1, rng.random((3, shape[1], 3))
    )
    yield kernels.sum_by_group(left, groups, 3)
    yield from (starts.copy(), kmeans.lloyd(coordinates, starts, 5, 0), starts)
    yield from kmeans.nearest(coordinates, starts[0])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@given(shapes, st.integers(1, 26), seeds)
def test_the_two_versions_agree_to_the_last_bit(dtype, shape, width, seed):
    found = []
    for is_compiled in (True, False):
        with loops(is_compiled):
            found.append(list(everything(shape, width, dtype, seed)))
    for compiled, plain in zip(*found, strict=True):
        np.testing.assert_array_equal(compiled, plain)


@given(st.integers(1, 30), seeds)
def test_edges_within_and_between_clusters_are_the_dense_ones_in_one_order(n, seed):
    rng = np.random.default_rng(seed)
    weights, labels = random_counts((n, n), rng) * rng.random((n, n)), rng.integers(-1, 4, size=n)
    matrix, marks, found = sparse.csr_array(weights), np.eye(labels.max() + 2)[labels + 1], []
    nodes = rng.permutation(np.flatnonzero(labels > 0))
    for is_compiled in (True, False):
        with loops(is_compiled):
            inner, part = within_clusters(matrix, labels), within_clusters(matrix, labels, nodes)
            totals = edges_by_cluster(matrix, labels + 1, members_of(labels + 1))
        found.append(
            [(each.indices.tolist(), each.data.tolist()) for each in (inner, part, totals)]
        )
    assert found[0] == found[1]
    expected = weights * (labels[:, None] == labels) * (labels >= 0)
    np.testing.assert_array_equal(inner.toarray(), expected)
    np.testing.assert_array_equal(part.toarray(), expected[nodes][:, nodes])
    np.testing.assert_allclose(totals.toarray(), marks.T @ weights @ marks)


@given(st.integers(1, 400), st.integers(1, 20), seeds)
def test_the_nearest_points_are_those_of_a_full_sort(n_among, n, seed):
    rng, n = np.random.default_rng(seed), min(n, n_among)
    points, among = rng.normal(size=(40, 3)), rng.normal(size=(n_among, 3))
    every = np.linalg.norm(points[:, None] - among, axis=2)
    distances, places = nearest(points, among, n)
    np.testing.assert_array_equal(places, every.argsort(axis=1)[:, :n])
    np.testing.assert_allclose(distances, np.sort(every, axis=1)[:, :n], atol=1e-9)


@both_ways
@given(st.integers(1, 300), st.integers(1, 20), st.sampled_from([0, 1, 30]), seeds)
def test_skipping_cells_loses_no_neighbour(is_compiled, n_among, n, separation, seed):
    """On clusters, with outlying queries, and with points that coincide."""
    rng, n = np.random.default_rng(seed), min(n, n_among)
    centres = separation * rng.normal(size=(5, 3))
    points, among = (rng.normal(size=(m, 3)) + rng.choice(centres, m) for m in (80, n_among))
    points[:5] *= 10
    among = among.round() if seed % 2 else among
    every = np.linalg.norm(points[:, None] - among, axis=2)
    sizes = {"_CELLS_FROM": 1, "_POINTS_IN_A_CELL": 25}
    with loops(is_compiled), mock.patch.multiple("nac_graph.clustering.tables.nearest", **sizes):
        distances, places = nearest(points, among, n)
    np.testing.assert_allclose(distances, np.sort(every, axis=1)[:, :n], atol=1e-9)
    np.testing.assert_allclose(np.take_along_axis(every, places, 1), distances, atol=1e-9)
    assert all(len(set(row)) == n for row in places)


@both_ways
@given(shapes, seeds)
def test_the_smallest_values_are_those_of_a_stable_sort(is_compiled, shape, seed):
    rng = np.random.default_rng(seed)
    table, n = rng.integers(6, size=shape).astype(float), rng.integers(shape[1]) + 1
    with loops(is_compiled):
        values, columns = smallest(table, n)
    np.testing.assert_array_equal(columns, table.argsort(axis=1, kind="stable")[:, :n])
    np.testing.assert_array_equal(values, np.sort(table, axis=1)[:, :n])


@given(shapes, st.integers(1, 70), st.integers(2, 4), seeds)
def test_a_product_is_the_same_in_any_number_of_threads(shape, width, n_threads, seed):
    rng = np.random.default_rng(seed)
    matrix = sparse.csr_array(random_counts(shape, rng))
    right, left = (rng.normal(size=(n, width)).astype(np.float32) for n in shape[::-1])
    in_threads = threads.lending_threads(n_threads)
    with loops(True), mock.patch.object(threads, "_LEAST_NANOSECONDS", 1), in_threads:
        found = kernels.product(matrix, right), kernels.product(matrix, left, transposed=True)
    with loops(False):
        np.testing.assert_array_equal(found[0], kernels.product(matrix, right))
        np.testing.assert_array_equal(found[1], kernels.product(matrix, left, transposed=True))


@given(shapes, st.integers(0, 15), st.sampled_from(["f4", "f8"]), st.booleans())
def test_any_table_becomes_an_aligned_block(shape, offset, dtype, is_transposed):
    table = np.arange(offset + np.prod(shape), dtype=dtype)[offset:].reshape(shape)
    table = table.T if is_transposed else table
    block, width = as_block(table), table.shape[1]
    assert block.ctypes.data % 64 == 0 and block.shape[1] % 8 == 0 and block.dtype == np.float32
    assert (block[:, :width] == table).all() and not block[:, width:].any()
    assert as_block(block) is block
