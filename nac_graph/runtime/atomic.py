"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from pathlib import Path

from nac_graph.errors import InputError


def checked_target(path: str | os.PathLike[str]) -> Path:
    """The file that `path` leads to through any links, if it can be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    named = os.path.expanduser(path)
    target = Path(os.path.realpath(named))
    if os.path.isdir(target) or named.endswith(("/", os.sep)):
        raise _refusal(path, "it is a folder. Add a file name")
    if os.path.exists(named) and not os.path.isfile(named):
        raise _refusal(path, "it is a pipe or a device. Name an ordinary file")
    if not os.path.isdir(target.parent):
        raise _refusal(path, "its folder does not exist. Create the folder first")
    is_locked = os.path.exists(target) and not os.access(target, os.W_OK)
    if is_locked or not os.access(target.parent, os.W_OK | os.X_OK):
        raise _refusal(path, "permission is denied. Choose another place")
    try:
        target.stat()
    except FileNotFoundError:
        pass
    except OSError as error:  # a name that is too long, or a loop of links
        raise _refusal(path, f"{error.strerror}. Choose another name") from error
    return target


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target, and then rename over it. Text is written as UTF-8."""
    target = checked_target(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    partial = target.with_name(f".nac-graph-{secrets.token_hex(8)}.tmp")
    try:
        with partial.open("xb") as file:  # unlike tempfile, this honours the umask
            if target.exists():
                shutil.copymode(target, partial)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        remedy = "Check the free space and the permissions"
        raise _refusal(path, f"{error.strerror or error}. {remedy}") from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def _refusal(path: str | os.PathLike[str], reason: str) -> InputError:
    return InputError(f"Cannot write {os.fspath(path)!r}: {reason}.")
