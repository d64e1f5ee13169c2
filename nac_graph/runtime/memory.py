"""Recognising a lack of memory, which libraries report under many types of exception."""

import errno
import re

_SIGNS = re.compile(
    r"(?i)out of memory|(cannot|unable to|failed to) allocate|allocation failed|bad_alloc"
    r"|can't start new thread|failed to map segment|check the free memory|excessive memory usage"
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether it, or an error that caused it, says so."""
    while error is not None:
        is_typed = isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM
        # Our own refusals are ValueErrors, and may quote any text from a file.
        if is_typed or (not isinstance(error, ValueError) and _SIGNS.search(str(error))):
            return True
        error = error.__cause__ if error.__suppress_context__ else error.__context__
    return False
