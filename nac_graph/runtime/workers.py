"""Running independent tasks through joblib, with a progress bar."""

import numbers
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from itertools import starmap
from operator import attrgetter
from typing import Any, TypeVar

import joblib

from nac_graph.errors import InputError
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.threads import lending_threads

T = TypeVar("T")

_QUIET_SECONDS = 2.0  # work shorter than this shows no bar


class Sealed:
    """A value that Dask does not look into, or take for a task."""

    def __init__(self, value: Any) -> None:
        self.value = value


def allowing_large_task_graphs() -> AbstractContextManager[Any]:
    """Silences Dask's advice to scatter, for data that travel in a task on purpose."""
    import dask

    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"})


def _run(function: Callable[..., T], shared: Any, task: Sealed) -> T:
    if type(shared).__name__ == "Future":  # down to one Dask worker, joblib runs the task itself
        shared = shared.result()
    with single_threaded_blas():
        return function(shared, *task.value)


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
        # Asked without our preference for threads, which would hide a configured `n_jobs`.
        backend, configured = joblib.parallel.get_active_backend()
        client, n_jobs = getattr(backend, "client", None), self._n_jobs or configured
        is_spread = client is not None or (n_jobs or 1) != 1
        if is_spread and len(tasks) > 1 and self._n_jobs != 1:
            handle = shared if client is None else self._send_once(client, shared)
            return_as = "generator" if backend.supports_return_generator else "list"
            # Threads by default: the loops release the GIL, and the matrix is not copied.
            parallel = joblib.Parallel(n_jobs, prefer="threads", return_as=return_as)
            # Sealed, or joblib would scatter a task's arrays, which a lost worker takes with it.
            calls = (joblib.delayed(_run)(function, handle, Sealed(task)) for task in tasks)
            results = parallel(calls)
        with self.bar(len(tasks), name) as advance:
            for result in results:
                advance()
                yield result

    @property
    def n_threads(self) -> int:
        n_jobs = self._n_jobs or joblib.parallel.get_active_backend()[1] or 1
        return int(n_jobs if n_jobs > 0 else max(joblib.cpu_count() + 1 + n_jobs, 1))

    def in_threads(
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], name: str
    ) -> Iterator[T]:
        """`function(*task)` for each task, in order, for work that cannot leave this process."""
        n_jobs = max(min(self.n_threads, len(tasks)), 1)

        def in_a_thread(task: tuple[Any, ...]) -> T:
            with single_threaded_blas():
                return function(*task)

        def a_few_ahead() -> Iterator[T]:
            """Only a few tasks are under way at a time, or finished results would pile up."""
            under_way: deque[Future[T]] = deque()
            for task in tasks:
                under_way.append(threads.submit(in_a_thread, task))
                if len(under_way) >= 4 * n_jobs:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()

        with self.bar(len(tasks), name) as advance, ThreadPoolExecutor(n_jobs) as threads:
            for result in a_few_ahead() if n_jobs > 1 else starmap(function, tasks):
                advance()
                yield result

    @contextmanager
    def in_background(self, task: Callable[[], object]) -> Iterator[None]:
        """Run a task on a spare thread, if there is one, during the block; or else after it."""
        if self.n_threads == 1:
            yield
            task()
            return
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(single_threaded_blas()(task))
            yield
        future.result()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """An analysis runs in this: BLAS has one thread, and the inner loops have `n_threads`."""
        with single_threaded_blas(), lending_threads(self.n_threads):
            yield

    def _send_once(self, client: Any, shared: Any) -> Any:
        """Send `shared` in a task, which the scheduler keeps and can redo if a worker is lost.

        Scattered data would not survive that: Dask drops spare copies, even broadcast ones.
        """
        if id(shared) not in self._sent:
            with allowing_large_task_graphs():
                future = client.submit(attrgetter("value"), Sealed(shared), pure=False)
            self._sent[id(shared)] = shared, future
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
