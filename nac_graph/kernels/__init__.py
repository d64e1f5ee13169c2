"""The inner loops.

Large inputs run compiled. Small ones run in numpy, so that a first call never waits for the
compiler. The choice depends on size alone, so one input always gets one answer.
"""


def is_compiled(size: int, threshold: int) -> bool:
    """Whether an input this large runs compiled. With numba switched off, none does."""
    if size < threshold:
        return False
    import numba

    return not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
