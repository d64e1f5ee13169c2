"""Wording that every reader shares, and turning a library's failure into a refusal."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from importlib import import_module
from typing import Any

from nac_graph.errors import InputError
from nac_graph.readers.options import ReadOptions

_KEYWORDS = "|".join(["directed", "transpose", *(field.name for field in fields(ReadOptions))])
_SETTING = re.compile(rf"(?<![\w'])({_KEYWORDS})=(True|False|'[^']*'|\d+\b|\.\.\.)(?! \(--)")


def with_flags(message: str) -> str:
    """One line, in which each `keyword=value` is followed by its command-line flag."""

    def add_flag(setting: re.Match[str]) -> str:
        name, value = setting[1].replace("_", "-"), setting[2]
        if value in ("True", "False"):
            flag = f"--{name}" if value == "True" else f"--no-{name}"
        else:
            flag = f"--{name} " + shlex.quote(value.strip("'"))
        return f"{setting[0]} ({flag})"

    return _SETTING.sub(add_flag, " ".join(message.splitlines()))


def require(library: str, purpose: str) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(library)
    except ImportError as error:
        raise InputError(
            f"Reading {purpose} needs {library}. Install it with: pip install {library}"
        ) from error


@contextmanager
def refusing_damage(format_name: str) -> Iterator[None]:
    """Parsers raise every type of exception on a damaged file; the user gets one refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        detail = "".join(filter(str.isprintable, str(error)[:200])) or type(error).__name__
        if isinstance(error, KeyError):
            detail = f"missing: {detail}"
        raise InputError(
            f"This is not a whole, valid {format_name} file ({detail}). It may be cut off: copy or "
            "export it again, or name its real format with format=...."
        ) from error
