"""The terminal: answers on standard output, everything else on standard error, and Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TextIO

from nac_graph.errors import InputError
from nac_graph.inputs.wording import one_line

INTERRUPTED, INTERRUPTED_CODE = "Interrupted.", 130


def say(text: str) -> None:
    """Print to standard output. If its reader has left, as `head` does, the work goes on."""
    try:
        _print(text, sys.stdout)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(
            f"Cannot write to standard output ({error.strerror}). Send it somewhere else."
        ) from error


def tell(text: str) -> None:
    with suppress(OSError):
        _print(text, sys.stderr)


def warn(message: object) -> None:
    tell(f"Warning: {one_line(str(message))}")


def show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    """Stands in for `warnings.showwarning`, whose file names and source lines help no user."""
    from nac_graph.cli.wording import in_flags

    warn(in_flags(str(message)))


def _print(text: str, stream: TextIO | None) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        # Otherwise Python would try the buffered text again at exit, and print its failure.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def _stop_now(*_signal: object) -> None:
    """An exception would wait for worker threads, and imports and the compiler can swallow it."""
    with suppress(OSError):
        os.write(2, (("\n" if os.isatty(2) else "") + INTERRUPTED + "\n").encode())
    os._exit(INTERRUPTED_CODE)


@contextmanager
def _replacing_handler(old: Any, new: Any) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not old:  # as in a background job
        yield
        return
    signal.signal(signal.SIGINT, new)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, old)


stopping_on_interrupt = partial(_replacing_handler, signal.default_int_handler, _stop_now)
# Ctrl-C as an exception again, for code that has a temporary file to remove.
unwinding_on_interrupt = partial(_replacing_handler, _stop_now, signal.default_int_handler)
