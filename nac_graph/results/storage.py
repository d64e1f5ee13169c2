"""Loading a stored result."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nac_graph.errors import InputError
from nac_graph.results import (
    BiclusterResult,
    ComparisonResult,
    FitResult,
    ProfileResult,
    RankingResult,
    ReviewResult,
    SelectionResult,
    TreeResult,
)
from nac_graph.results.base import FORMAT_VERSION
from nac_graph.results.codecs import codec_for

_CLASSES = (
    FitResult,
    SelectionResult,
    ProfileResult,
    TreeResult,
    BiclusterResult,
    ReviewResult,
    RankingResult,
    ComparisonResult,
)
TYPES = {cls._type: cls for cls in _CLASSES}
_NOT_A_RESULT = "Pass a file from save() or --json. Data files are read by nac_graph.read."


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Any:
    """Load a result that was stored by `save`, `to_dict` or the command line's `--json`.

    Args:
        source: The path of a JSON file, or the dictionary itself.

    Returns:
        A result of the class that was stored.

    Raises:
        InputError: If it is missing, damaged, no result, or in a newer format.
    """
    if isinstance(source, Mapping):
        return _from_dict(dict(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"load takes a path or a dictionary, not a {type(source).__name__}.")
    try:
        return _from_dict(_parse(Path(os.path.expanduser(source))))
    except InputError as error:
        name = " ".join(os.fspath(source).splitlines())[:200]
        raise InputError(f"{name}: {error}") from error.__cause__


def _parse(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())  # bytes: PowerShell's `>` writes UTF-16
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}). Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not JSON, or it is cut off. {_NOT_A_RESULT}") from error


def _upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    """In version 1 a selection had no tree, whether alone or as a side of a biclustering."""
    sides = {
        name: {"tree": None} | stored[name]
        for name in ("row_selection", "column_selection")
        if isinstance(stored.get(name), dict)
    }
    return {"tree": None} | stored | sides


def _from_dict(stored: Any) -> Any:
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"This is no stored result: it has no format_version. {_NOT_A_RESULT}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"The result has format version {version}, and this nac-graph reads up to "
            f"{FORMAT_VERSION}. Upgrade nac-graph."
        )
    try:
        if stored.get("type") not in list(TYPES):
            raise ValueError(f"type is not one of {', '.join(TYPES)}")
        return codec_for(TYPES[stored["type"]]).decode(stored if version > 1 else _upgraded(stored))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The stored result is damaged ({error}). Save it again.") from error
