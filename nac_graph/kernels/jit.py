"""How loops are compiled: on first use, without the GIL, and kept on disk."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

# Unsigned indices spare numba a check for negative ones on every access.
unsigned: Any = np.uint64


def compile_loop(function: Callable[..., Any]) -> Any:
    """Compile `function` when it is first called."""
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # no folder can hold the cache, as in a read-only container
        return numba.njit(function, nogil=True, error_model="numpy")
