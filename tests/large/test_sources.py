"""One answer, wherever a large table is kept."""

import os
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import sparse

import nac_graph
from benchmarks.atlases import Atlas
from benchmarks.populations import Assay, types
from nac_graph.cli import main
from nac_graph.inputs.chunks import Chunks
from nac_graph.inputs.counts import CHECKED
from nac_graph.runtime.passes import dask_client
from nac_graph.runtime.workers import Workers

anndata = pytest.importorskip("anndata")
dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

DATA = types([[500, 300, 60], [100, 400, 400]], Assay(150, 600), np.random.default_rng(0))
COUNTS = sparse.csr_matrix(DATA.counts, dtype=np.float32)


def cells(matrix=COUNTS, **more):
    index = [f"cell{n}" for n in range(COUNTS.shape[0])]
    obs = pandas.DataFrame({"type": DATA.labels, "donor": DATA.batches}, index)
    return anndata.AnnData(
        matrix, obs, pandas.DataFrame(index=[f"g{n}" for n in range(150)]), **more
    )


def answers(data, **options):
    tree = nac_graph.community_tree(data, rng=0, **options)
    test = nac_graph.nac_test(data, labels=tree.labels, rng=0, **options)
    assert tree.run.sketch_size == test.run.sketch_size == 600
    figures = tree.confidence, tree.pvalues, test.node_misfit, [test.statistic, test.explained]
    return np.concatenate([tree.leaves, *figures, test.picture.values.ravel()])


def backed(data, folder):
    data.write_h5ad(folder / "cells.h5ad")
    return anndata.read_h5ad(folder / "cells.h5ad", backed="r")


def from_zarr(folder):
    cells(COUNTS * 0.5, layers={"counts": COUNTS}).write_zarr(folder / "cells.zarr")
    return nac_graph.read(folder / "cells.zarr", layer="counts", backed=True)


SOURCES = {
    "backed": lambda folder: backed(cells(), folder),
    "backed and dense": lambda folder: backed(cells(COUNTS.toarray()), folder),
    "a layer of a zarr store": from_zarr,
    "dask, in tiles": lambda _: cells(da.from_array(COUNTS.toarray(), (333, 100))),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_source_gives_the_answer_of_the_matrix_in_memory(tmp_path, never_whole):
    expected = answers(cells(), batch="donor")
    for n_jobs, (name, make) in enumerate(SOURCES.items()):
        (folder := tmp_path / name).mkdir()
        found = answers(make(folder), batch="donor", n_jobs=1 + n_jobs % 2)
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("is_dask", [False, True])
def test_a_bad_value_is_named_with_the_layers_to_try(is_dask, tmp_path):
    dense = COUNTS.toarray()
    dense[1500, 7] = 0.75
    data = cells(da.from_array(dense, (400, -1)) if is_dask else dense, layers={"counts": COUNTS})
    with pytest.raises(nac_graph.InputError, match=r"\('cell1500', 'g7'\) is 0.75.*layer='counts'"):
        nac_graph.community_tree(data if is_dask else backed(data, tmp_path))


def test_rounding_is_noted_and_a_bar_follows_each_pass(tmp_path, capsys):
    nudged = COUNTS.copy()
    nudged.data[:3] = 0.25
    data = backed(cells(nudged), tmp_path)
    found = nac_graph.nac_test(data, labels="type", round_values=True, progress=True, rng=0)
    assert found.run.notes[0] == f"Rounding erased 3 of {COUNTS.nnz:,} values."
    assert found.run.n_edges == COUNTS.nnz - 3
    shown = capsys.readouterr().err
    assert all(name in shown for name in ("Reading", "Labelling", "Testing"))


def test_an_option_that_needs_the_whole_matrix_loads_it_and_says_so(tmp_path):
    data, options = backed(cells(), tmp_path), {"labels": "type", "method": "snac+", "rng": 0}
    found = nac_graph.nac_test(data, **options)
    assert "loaded, since method='snac+'" in found.run.notes[0]
    assert found.statistic == nac_graph.nac_test(cells(), **options).statistic


@pytest.mark.parametrize("part", ["indices", "indptr"])
def test_damaged_indices_are_refused(part, tmp_path):
    h5py = pytest.importorskip("h5py")
    cells().write_h5ad(path := tmp_path / "cells.h5ad")
    with h5py.File(path, "a") as file:
        file["X"][part][500] = 10**6
    with pytest.raises(nac_graph.InputError, match="damaged"):
        nac_graph.community_tree(nac_graph.read(path, backed=True))
    with pytest.raises(nac_graph.InputError, match="no layer 'counts'"):
        nac_graph.read(path, backed=True, layer="counts")


def test_the_command_line_leaves_the_file_on_disk(tmp_path, never_whole, capsys):
    cells().write_h5ad(path := tmp_path / "cells.h5ad")
    flags = "--backed", "--labels", "type", "--batch", "donor", "--report", tmp_path / "page.html"
    assert main(["test", *map(str, (path, *flags))]) == 0
    assert "The table is large" in capsys.readouterr().out


def _logged(block, folder):
    if block.size:  # Dask also tries the function on an empty block
        with Path(folder, "calls").open("a") as calls:
            calls.write("x")
    return block


def test_on_a_cluster_shared_steps_run_once_and_persisted_blocks_serve(tmp_path):
    distributed = pytest.importorskip("distributed")
    dense = COUNTS.toarray()
    tiles = da.from_array(dense, (400, 100))
    logged = tiles.map_blocks(_logged, str(tmp_path), dtype=tiles.dtype)
    with distributed.Client(processes=False, dashboard_address=None):
        for source in (tiles, tiles.persist() + 0, tiles.rechunk((333, 70)), logged + logged.min()):
            chunks = Chunks(source, CHECKED, tuple(map(range, dense.shape)))
            np.testing.assert_array_equal(chunks.load(Workers()).toarray(), dense)
    assert len((tmp_path / "calls").read_text()) == tiles.npartitions


def read_block(path, folder):
    """The third time that a worker reads the last block, it dies."""
    if path.endswith("last.npz") and (reads := Path(folder, "reads")).exists():
        reads.write_text(reads.read_text() + "x")
        if reads.read_text() == "xxx":
            os._exit(1)
    return sparse.load_npz(path).toarray().astype(np.float64)


def test_workers_with_less_memory_than_the_matrix_give_one_machines_answer(tmp_path, never_whole):
    distributed = pytest.importorskip("distributed")
    matrix, blocks = Atlas((3, 2, 1), 4000, 100, 2.5).matrix(20_000), []
    for start in range(0, 20_000, 500):
        path = str(tmp_path / f"{'last' if start == 19_500 else start}.npz")
        sparse.save_npz(path, matrix[start : start + 500], compressed=False)
        block = dask.delayed(read_block)(path, str(tmp_path))
        blocks.append(da.from_delayed(block, (500, 4000), np.float64))
    spread, limit = anndata.AnnData(da.concatenate(blocks)), 600_000_000
    assert spread.X.nbytes > limit
    expected = answers(matrix)
    (tmp_path / "reads").touch()
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, memory_limit=limit, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        before = set(client.run(os.getpid).values())
        np.testing.assert_allclose(answers(spread), expected, rtol=1e-7, atol=1e-9)
        client.wait_for_workers(2)
        assert len(before - set(client.run(os.getpid).values())) == 1
        moved = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
    assert sum(moved.values()) < spread.X.blocks[0].nbytes


def test_dask_chunks_may_be_empty():
    chunks = (0, 700, 0, COUNTS.shape[0] - 700, 0), (0, 100, 0, 50)
    table = cells(da.from_array(COUNTS.toarray(), chunks))
    np.testing.assert_allclose(answers(table), answers(cells()), rtol=1e-6)


def test_a_configured_scheduler_outranks_the_default_client():
    distributed, graphs = pytest.importorskip("distributed"), []
    chunks = Chunks(da.from_array(COUNTS.toarray(), (500, -1)), CHECKED, (range(1760), range(150)))

    def scheduler(graph, keys, **_):
        graphs.append(graph)
        return dask.get(graph, keys)

    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert dask_client() is client
        for setting in ("synchronous", "threads", scheduler):
            with dask.config.set(scheduler=setting):
                assert dask_client() is None
                assert (chunks.load(Workers()) != COUNTS).nnz == 0
    assert graphs


@pytest.mark.parametrize("layer", [None, "raw"])
def test_a_file_in_anndatas_first_layout_stays_on_disk(tmp_path, layer):
    with pytest.importorskip("h5py").File(tmp_path / "old.h5ad", "w") as file:
        for name in ("X", "raw.X"):
            group = file.create_group(name)
            group.attrs.update(h5sparse_format="csr", h5sparse_shape=COUNTS.shape)
            group.update(data=COUNTS.data, indices=COUNTS.indices, indptr=COUNTS.indptr)
        records = [(f"cell{n}", batch) for n, batch in enumerate(DATA.batches)]
        file["obs"] = np.array(records, [("index", "S9"), ("donor", "i1")])
        file["var"] = file["raw.var"] = np.array(
            [(f"g{n}",) for n in range(150)], [("index", "S9")]
        )
    network = nac_graph.read(tmp_path / "old.h5ad", backed=True, layer=layer)
    assert isinstance(network.matrix, Chunks)
    assert (network.matrix.load(Workers()) != COUNTS).nnz == 0
    assert "Rows: 'cell0', 'cell1'" in network.inspect()
    assert network.rows.attributes["donor"] == DATA.batches.tolist()
