"""Labelling every row of a large table by a fitted model, in one pass over its chunks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset
from nac_graph.fitting.batches import BatchSums
from nac_graph.fitting.table_model import TableModel
from nac_graph.runtime.passes import Summary


class Labelling(NamedTuple):
    labels: Array
    deviances: Array  # each row's, from its cluster
    sums: BatchSums  # from which the model and the batch factors can be fitted again


def label_all_rows(table: Dataset, model: TableModel, factors: Array) -> Labelling:
    """Predict each row's cluster from its counts over its batch's `factors`."""
    (labels, deviances), sums = table.over_rows("Labelling", _label_chunk, (model, factors))
    return Labelling(labels, deviances, BatchSums(*sums))


def _label_chunk(shared: tuple[TableModel, Array], chunk: Dataset) -> Summary:
    model, factors = shared
    matrix = replace(chunk, factors=factors).corrected.matrix
    labels = model.predict(matrix)
    deviances = model.deviances(matrix)[np.arange(len(labels)), labels]
    return Summary((labels, deviances), tuple(BatchSums.of(chunk, labels, model.k, len(factors))))
