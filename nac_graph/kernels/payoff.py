"""When to compile a loop: once the time that it would have saved is what compiling costs.

Nobody knows how much work is still to come. By this rule a process never spends more than twice
what it would have spent with hindsight, and a large input compiles at once.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

_SECONDS_TO_START = 0.3  # importing numba, and loading a first loop from the cache
_SECONDS_TO_COMPILE = 0.7  # one loop

_forgone: Counter[str] = Counter()  # nanoseconds
_ready: dict[str, Any] = {}


def compiled(name: str, nanoseconds: int) -> Any:
    """The loop `module.function`, or None to use numpy. It would save about this much now."""
    if name not in _ready:
        _forgone[name] += nanoseconds
        if sum(list(_forgone.values())) < _SECONDS_TO_START * 1e9:
            return None
        loop = load(name)
        if loop is None or _forgone[name] >= _SECONDS_TO_COMPILE * 1e9 or loop.is_cached:
            _ready[name] = loop
    return _ready.get(name)


def run(loop: Callable[..., None], nanoseconds: int, *arguments: Any) -> None:
    """Run a loop that is its own twin. It takes arrays and tuples of them, and works in place."""
    name = f"{loop.__module__.rpartition('.')[2]}.{loop.__name__}"
    if quick := compiled(name, nanoseconds):
        quick(*map(_unsigned, arguments))
    else:
        loop(*map(_plain, arguments))


def _plain(array: Any) -> Any:
    return tuple(map(_plain, array)) if isinstance(array, tuple) else memoryview(array)


def _unsigned(array: Any) -> Any:
    """Places are int32, and never negative. As unsigned, they spare numba a check for that."""
    if isinstance(array, tuple):
        return tuple(map(_unsigned, array))
    return array.view("u4") if array.dtype == "i4" else array


@cache
def load(name: str) -> Any:
    """The loop whatever it costs, or None if numba is switched off."""
    if import_module("numba").config.DISABLE_JIT:
        return None
    module, function = name.split(".")
    loop = getattr(import_module(f"{__package__}.{module}"), function)
    is_plain = not hasattr(loop, "is_cached")
    return import_module(f"{__package__}.jit").compile_loop(loop) if is_plain else loop
