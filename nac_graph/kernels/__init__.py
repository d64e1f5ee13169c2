"""The inner loops.

Large inputs run compiled. Small ones run in numpy, so that a first call never waits for the
compiler. The choice depends on size alone, so one input always gets one answer.
"""

from importlib import import_module
from typing import Any


def compiled(module: str, size: int, threshold: int) -> Any:
    """That module of loops, or None if the input is small or numba is switched off."""
    if size < threshold or import_module("numba").config.DISABLE_JIT:
        return None
    return import_module(f"{__name__}.{module}")
