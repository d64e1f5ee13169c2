"""`predict`: from the user's new data to a frame of labels."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError, ReliabilityWarning
from nac_graph.fitting.leaf_mixture import Calibration, LeafMixture
from nac_graph.hierarchy.tables.prediction import adapted, predict
from nac_graph.inputs.chunks import Chunks
from nac_graph.inputs.columns import places_among
from nac_graph.inputs.counts import as_csr
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.network import Network
from nac_graph.inputs.options import InputOptions
from nac_graph.inputs.partitions import encode_labels
from nac_graph.results.reference import Reference
from nac_graph.results.run import Run
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.passes import Summary
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas

_READING = "layer", "weight", "sides", "round_values"
_SAMPLED = 5000  # rows of each batch, from which its factors and its new types are learnt
_MOSTLY_THERE = 0.5  # of the fitted counts, in the columns that the new data has


def predicted(
    reference: Reference | None, owners: Array, run: Run, data: Any, batch: Any, **options: Any
) -> pandas.DataFrame:
    """`owners` has each of the reference's leaves' community."""
    import pandas

    if reference is None:
        raise InputError(
            "This result is from a release that kept nothing to predict by. Fit it again, with "
            f"rng={run.seed}."
        )
    if run.weight_power is not None:
        raise InputError(
            "predict is for counts, and this was fitted to tempered weights. Fit the old and the "
            "new nodes together."
        )
    if run.options.get("covariates") and batch is None:
        warnings.warn(
            "The fit allowed for covariates, and predict does not. Pass the new rows' levels, or "
            "bands of their values, as batch=.",
            ReliabilityWarning,
            stacklevel=3,
        )
    network = _read(data, run, options)
    columns, places = _shared_columns(reference, network)
    fitted = LeafMixture.of(reference.counts(columns), reference.n_rows, owners)
    calibration = Calibration(reference.temperature, reference.log_sizes, reference.log_limits)
    rows, workers, rng = np.arange(network.shape[0]), Workers(), Seeds(run.seed).rng("predict")
    batches = np.zeros(len(rows), int)
    if batch is not None:
        everyone = np.ones(len(rows), bool)
        batches = encode_labels(batch, network.rows, everyone, "batch", may_be_negative=True)[0]
    chunks = network.matrix
    chunks = chunks if isinstance(chunks, Chunks) else Chunks.of_checked(chunks)
    labels, confidence = np.empty(len(rows), int), np.empty(len(rows))
    with single_threaded_blas():
        for members in (rows[batches == number] for number in np.unique(batches)):
            sampled = np.sort(rng.permutation(members)[:_SAMPLED])
            (sample,) = chunks.map(_selected, places, sampled, (), workers, "Sampling").by_row
            mixture = adapted(fitted, sample[np.diff(sample.indptr) > 0], rng)
            shared = places, mixture, calibration
            found = chunks.map(_predict_chunk, shared, members, (), workers, "Labelling")
            labels[members], confidence[members] = found.by_row
    index = pandas.Index(network.rows.names, tupleize_cols=False)
    return pandas.DataFrame({"label": labels, "confidence": confidence}, index)


def _read(data: Any, run: Run, given: Mapping[str, Any]) -> Network:
    """With the side to label as its rows. The fit's `layer` or `weight` holds where it applies."""
    for name in given.keys() - _READING:
        raise TypeError(f"predict() got an unexpected keyword argument {name!r}")
    options: Any = {"kind": run.kind, "backed": True, "round_values": run.options["round_values"]}
    of_fit = {name: run.options[name] for name in ("layer", "weight") if name not in given}
    network = None
    if any(of_fit.values()):
        with suppress(InputError):
            network = to_network(data, InputOptions(**options | of_fit | given))
    network = network or to_network(data, InputOptions(**options | given))
    return network if run.axis == "rows" else network.transpose()


def _shared_columns(reference: Reference, network: Network) -> tuple[Array, Array]:
    """Their places among the reference's kept columns, and among the network's."""
    new_names = network.columns.names
    places = places_among(reference.names, reference.symbols, new_names)[reference.kept]
    columns, totals = np.flatnonzero(places >= 0), reference.sums.sum(axis=1, dtype=float)
    if len(columns) < min(len(places), 2):
        raise InputError(
            f"The new data has {len(columns)} of the fitted columns: its own have names such as "
            f"{new_names[0]!r}, and those such as {reference.names[0]!r}. Give them the same "
            "names, or transpose it."
        )
    if (share := totals[columns].sum() / totals.sum()) < _MOSTLY_THERE:
        warnings.warn(
            f"The new data has {len(columns):,} of the {len(places):,} fitted columns, which held "
            f"{share:.0%} of the counts. Its labels rest on those alone.",
            ReliabilityWarning,
            stacklevel=4,
        )
    return columns, places[columns]


def _selected(places: Array, matrix: Csr) -> Summary:
    return Summary((as_csr(matrix[:, places]),))


def _predict_chunk(shared: tuple[Array, LeafMixture, Calibration], matrix: Csr) -> Summary:
    places, mixture, calibration = shared
    return Summary(predict(mixture, calibration, as_csr(matrix[:, places])))
