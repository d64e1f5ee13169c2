"""Spare threads for the inner loops, while the analysis itself is at a step that has no tasks.

An analysis lends its threads for its duration. The loan is not passed on to tasks that already run
in threads of their own, since those keep the cores busy.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise

from nac_graph.runtime.blas import single_threaded_blas

_LEAST_NANOSECONDS = 500_000  # of work for each thread; waking one costs about a tenth of that

_lent: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("lent", default=None)


@contextmanager
def lending_threads(n_threads: int) -> Iterator[None]:
    """Let `in_parts` use this many threads, the present one included."""
    with ThreadPoolExecutor(max(n_threads - 1, 1)) as pool:
        token = _lent.set((pool, n_threads))
        try:
            yield
        finally:
            _lent.reset(token)


def in_parts(work: Callable[[int, int], None], n_items: int, nanoseconds: int) -> None:
    """Call `work(start, stop)` on consecutive ranges that cover `range(n_items)`.

    `nanoseconds` is about what all of it takes. The result must not depend on the ranges.
    """
    pool, n_threads = _lent.get() or (None, 1)
    n_parts = min(n_threads, n_items, nanoseconds // _LEAST_NANOSECONDS)
    if pool is None or n_parts < 2:
        return work(0, n_items)

    def in_a_thread(start: int, stop: int) -> None:
        with single_threaded_blas():
            work(start, stop)

    own, *others = pairwise(n_items * part // n_parts for part in range(n_parts + 1))
    futures = [pool.submit(in_a_thread, *other) for other in others]
    with lending_threads(1):  # the others are taken
        work(*own)
    for future in futures:
        future.result()
