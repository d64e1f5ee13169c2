"""Holding BLAS to one thread while we compute.

That avoids oversubscription, and keeps the order of its sums the same for every `n_jobs`. Some
builds have one limit for the whole process, while OpenMP and MKL builds have one for each thread.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads scipy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController


@cache
def _pools(api: str) -> ThreadpoolController:
    return ThreadpoolController().select(user_api=api)


class _ProcessLimit:
    """Holds the limits that belong to the whole process, until the last thread leaves."""

    def __init__(self) -> None:
        self._lock, self._n_inside = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_inside:
                _in_a_spare_thread(self._set)
            self._n_inside += 1

    def __exit__(self, *_error: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                _in_a_spare_thread(self._limit.restore_original_limits)

    def _set(self) -> None:
        self._limit = _pools("blas").limit(limits=1)


_PROCESS_LIMIT, _THIS_THREAD = _ProcessLimit(), threading.local()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit the process and this thread, and leave both as they were. It may be nested."""
    if getattr(_THIS_THREAD, "is_limited", False):
        yield
        return
    # An OpenMP BLAS may change this thread's OpenMP limit too, so that is put back after it.
    with _PROCESS_LIMIT, _pools("openmp").limit(), _pools("blas").limit(limits=1):
        _THIS_THREAD.is_limited = True
        try:
            yield
        finally:
            _THIS_THREAD.is_limited = False


def _in_a_spare_thread(change: Callable[[], Any]) -> None:
    """Change the process's limits without those of any thread that lives on."""
    thread = threading.Thread(target=change)
    thread.start()
    thread.join()
