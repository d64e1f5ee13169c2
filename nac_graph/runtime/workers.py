"""Running independent tasks through joblib, with a progress bar."""

from __future__ import annotations

import numbers
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib
import scipy.linalg  # noqa: F401  (loads scipy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from nac_graph.errors import InputError

T = TypeVar("T")

_QUIET_SECONDS = 2.0  # work shorter than this shows no bar


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class _SingleThreadedBlas:
    """Holds BLAS to one thread while any task runs.

    That avoids oversubscription, and keeps the order of its sums the same for every `n_jobs`.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()


def _run(function: Callable[..., T], shared: Any, *arguments: Any) -> T:
    if type(shared).__name__ == "Future":  # down to one Dask worker, joblib runs the task itself
        shared = shared.result()
    with single_threaded_blas:
        return function(shared, *arguments)


class Workers:
    """Maps functions over tasks that all share one large first argument."""

    def __init__(self, n_jobs: int | None = 1, progress: bool | None = False) -> None:
        is_integer = isinstance(n_jobs, numbers.Integral) and not isinstance(n_jobs, bool)
        if n_jobs is not None and (not is_integer or n_jobs == 0):
            raise InputError(
                f"n_jobs={n_jobs!r} is no number of workers. Use 1 or more, -1 for all, or None."
            )
        self._n_jobs, self._progress = n_jobs, progress
        self._sent: dict[int, tuple[Any, Any]] = {}
        self._has_bar = False

    def map(
        self, function: Callable[..., T], shared: Any, tasks: Sequence[tuple[Any, ...]], name: str
    ) -> Iterator[T]:
        """`function(shared, *task)` for each task, in order."""
        results: Iterable[T] = (function(shared, *task) for task in tasks)
        if len(tasks) > 1 and self._n_jobs != 1:
            backend, n_jobs = joblib.parallel.get_active_backend(prefer="threads")
            client = getattr(backend, "client", None)
            if client is not None or (self._n_jobs or n_jobs or 1) != 1:
                handle = shared if client is None else self._send_once(client, shared)
                # Threads by default: the loops release the GIL, and the matrix is not copied.
                parallel = joblib.Parallel(self._n_jobs, prefer="threads", return_as="generator")
                results = parallel(joblib.delayed(_run)(function, handle, *t) for t in tasks)
        with self.bar(len(tasks), name) as advance:
            for result in results:
                advance()
                yield result

    def _send_once(self, client: Any, shared: Any) -> Any:
        """Put a copy on every Dask worker, so that losing one of them loses nothing."""
        if id(shared) not in self._sent:
            self._sent[id(shared)] = shared, client.scatter([shared], broadcast=True, hash=False)[0]
        return self._sent[id(shared)][1]

    @contextmanager
    def bar(self, total: int, name: str) -> Iterator[Callable[[], object]]:
        """A function to call after each step. Only the outermost loop shows a bar."""
        if self._progress is False or self._has_bar:
            yield lambda: None
            return
        from tqdm.auto import tqdm

        asked = self._progress is not None
        self._has_bar = True
        try:
            with tqdm(
                total=total,
                desc=name,
                leave=False,
                delay=0 if asked else _QUIET_SECONDS,
                disable=False if asked else None,
            ) as bar:
                yield bar.update
        finally:
            self._has_bar = False
