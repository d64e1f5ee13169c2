"""igraph's Leiden, seeded, in a helper process that is kept for the next call.

igraph has one random generator for a whole process, which can be replaced but not read. Seeding it
here would throw the user's away.
"""

import atexit
import os
import pickle
import random
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_idle: dict[int, list[Any]] = {}  # by process, since a fork must not talk to its parent's helpers


@contextmanager
def leiden_of(*graph: Any) -> Iterator[Callable[[float], Any]]:
    """Labels by resolution, given the number of nodes, the edges, their weights and a seed."""
    idle, helper = _idle.setdefault(os.getpid(), []), None
    with suppress(IndexError):
        helper = idle.pop()
    if helper is None or helper.poll() is not None:
        pipes: Any = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        # In a session of its own, Ctrl-C does not reach it. It ends when its input does.
        command = [sys.executable, "-P", __file__]
        helper = subprocess.Popen(command, env=environment, start_new_session=True, **pipes)
    try:
        _ask(helper, graph)
        yield lambda resolution: _ask(helper, resolution)
    except BaseException:
        _end(helper)  # an answer may still be on its way, and the next caller would take it
        raise
    idle.append(helper)


def _ask(helper: Any, request: Any) -> Any:
    try:
        pickle.dump(request, helper.stdin)
        helper.stdin.flush()
        return pickle.load(helper.stdout)
    except (EOFError, BrokenPipeError):
        raise RuntimeError("The process that runs Leiden ended. Check the free memory.") from None


def _end(helper: Any) -> None:
    helper.kill()
    with suppress(OSError), helper:
        pass


@atexit.register
def _end_all() -> None:
    for helper in _idle.pop(os.getpid(), []):
        _end(helper)


def _serve() -> None:
    sys.modules["matplotlib"] = None  # type: ignore[assignment]  # igraph would load it, slowly
    import igraph

    while True:
        request, answer = pickle.load(sys.stdin.buffer), None
        if isinstance(request, tuple):
            n_nodes, edges, weights, seed = request
            graph, weights = igraph.Graph(n=n_nodes, edges=edges.tolist()), weights.tolist()
        else:
            igraph.set_random_number_generator(random.Random(seed))
            answer = graph.community_leiden("modularity", weights, resolution=request).membership
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        _serve()
