"""`bicluster` on a table that is read in chunks."""

import anndata
import numpy as np
import pandas as pd
import pytest

import nac_graph
from benchmarks.modules import recovery
from benchmarks.planted_modules import Design
from tests.helpers import planted_counts

pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")


def test_modules_of_a_backed_file_are_those_in_memory(tmp_path, never_whole):
    design = Design(1500, 300, 4, 2, (15, 30), mean_count=3, batch_effect=0.4)
    drawn = design.draw(np.random.default_rng(0))
    counts = drawn.counts.tolil()
    counts[:, 0], counts[7, 0] = 0, 1  # a column that the sketch is likely to miss
    cells = anndata.AnnData(counts.tocsr())
    cells.obs["run"] = pd.Categorical(drawn.batches.astype(str))
    cells.write_h5ad(tmp_path / "cells.h5ad")
    backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    on_disk, in_memory = (nac_graph.bicluster(data, batch="run", rng=0) for data in (backed, cells))
    number, agreement, background = recovery(drawn.modules, on_disk.column_labels)
    assert on_disk.run.sketch_size and number == 4 and agreement > 0.9 and background < 0.05
    assert np.array_equal(on_disk.module_scores, in_memory.module_scores)
    by_type = pd.DataFrame(on_disk.module_scores).groupby(drawn.types).mean()
    assert (by_type.max(axis=1) > 0.8).all()
    assert nac_graph.load(on_disk.to_dict()).to_dict() == on_disk.to_dict()
    given = nac_graph.bicluster(backed, 3, batch="run", rng=0)
    assert given.k_rows == 3 and np.array_equal(given.column_labels, on_disk.column_labels)


@pytest.mark.parametrize("batch", [None, np.arange(1500) % 2])
def test_a_large_block_model_still_has_every_column_labelled(batch):
    sample = planted_counts((1500, 90))
    result = nac_graph.bicluster(sample.matrix, batch=batch, rng=0)
    assert result.run.sketch_size and not result.has_modules
    assert recovery(sample.column_labels, result.column_labels)[1] == 1
