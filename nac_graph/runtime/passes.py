"""One pass over a matrix in chunks of rows: on this machine, or wherever Dask keeps the chunks."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from nac_graph.errors import InputError
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.reads import Reads
from nac_graph.runtime.workers import Sealed, Workers, allowing_large_task_graphs

_ON_A_CLUSTER = (None, "distributed", "dask.distributed")
_IN_THREADS = (None, "threads", "threading")
_MOST_RETURNED = 16  # summaries that come back from a cluster


class Summary(NamedTuple):
    """What is kept of some rows: arrays with a part for each row, and arrays that add up."""

    by_row: tuple[Any, ...] = ()
    sums: tuple[Any, ...] = ()

    @classmethod
    def joining(cls, summaries: Iterable[Summary]) -> Summary:
        parts, sums = [], None
        for summary in summaries:
            parts.append(summary.by_row)
            sums = summary.sums if sums is None else tuple(map(np.add, sums, summary.sums))
        return cls(tuple(map(_stacked, zip(*parts, strict=True))), sums or ())


def _stacked(parts: Sequence[Any]) -> Any:
    return sparse.vstack(parts, "csr") if sparse.issparse(parts[0]) else np.concatenate(parts)


class Task(NamedTuple):
    """`function(shared, blocks, *arguments)` is to be run on the rows from `start` to `stop`."""

    start: int
    stop: int
    arguments: tuple[Any, ...]


def is_dask(source: Any) -> bool:
    return hasattr(source, "to_delayed")


def dask_client() -> Any:
    """The one that Dask itself would use, or None. A configured scheduler outranks the default."""
    if "distributed" not in sys.modules:
        return None
    distributed, scheduler = sys.modules["distributed"], _configured_scheduler()
    owner = getattr(scheduler, "__self__", scheduler)  # a client's `get` may stand for it
    if isinstance(owner, distributed.Client):
        return owner
    with suppress(ValueError):
        return distributed.default_client() if scheduler in _ON_A_CLUSTER else None
    return None


def _configured_scheduler() -> Any:
    import dask

    scheduler = dask.config.get("scheduler", None)
    return scheduler.lower() if isinstance(scheduler, str) else scheduler


def run_pass(
    function: Callable[..., Summary],
    shared: Any,
    source: Any,
    tasks: Sequence[Task],
    workers: Workers,
    name: str,
) -> Summary:
    """`blocks` is a grid of matrices, as a list of rows. A Dask array's tasks are whole blocks."""
    if is_dask(source):
        return Summary.joining(_on_dask(function, shared, source, tasks, workers, name))

    def one(start: int, stop: int, arguments: tuple[Any, ...]) -> Summary:
        try:
            block = source[start:stop]
        except (OSError, ValueError, IndexError) as error:
            raise InputError(
                f"Rows {start:,} to {stop:,} of the stored matrix cannot be read ({error}). Check "
                "that the file is open and not damaged."
            ) from error
        return function(shared, [[block]], *arguments)

    return Summary.joining(workers.in_threads(one, tasks, name))


def _on_dask(
    function: Callable[..., Summary],
    shared: Any,
    source: Any,
    tasks: Sequence[Task],
    workers: Workers,
    name: str,
) -> Iterator[Summary]:
    """Everything travels in the graph, from which the scheduler redoes what a lost worker held."""
    import dask

    sent = dask.delayed(Sealed(shared), pure=False, traverse=False)
    reads, waiting = Reads(source), []
    for start, stop, arguments in tasks:
        read, given = reads.of_rows(start, stop)
        waiting.append(dask.delayed(_one_task)(function, sent, Sealed((read, arguments)), given))
    if (client := dask_client()) is None and _configured_scheduler() not in _IN_THREADS:
        yield from (sealed.value for sealed in dask.compute(*waiting, optimize_graph=False))
        return
    if client is None:
        yield from workers.in_threads(
            lambda task: task.compute(scheduler="sync").value, [*zip(waiting)], name
        )
        return
    while len(waiting) > _MOST_RETURNED:
        pairs = (waiting[start : start + 2] for start in range(0, len(waiting), 2))
        waiting = [dask.delayed(_joined)(*pair) for pair in pairs]
    with allowing_large_task_graphs():
        futures = client.compute(waiting, optimize_graph=False)
    try:
        with workers.bar(len(futures), name) as advance:
            while futures:
                yield futures.pop(0).result().value
                advance()
    finally:
        client.cancel(futures)


def _one_task(
    function: Callable[..., Summary], shared: Sealed, for_task: Sealed, given: list[Any]
) -> Sealed:
    read, arguments = for_task.value
    with single_threaded_blas():
        return Sealed(function(shared.value, read.blocks(given), *arguments))


def _joined(*summaries: Sealed) -> Sealed:
    return Sealed(Summary.joining(sealed.value for sealed in summaries))
