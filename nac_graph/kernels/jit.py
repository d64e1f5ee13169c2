"""How loops are compiled: on first use, without the GIL, and kept in the user's cache folder.

numba's own cache lies inside the package, where it outlives an uninstall and shadows the next
install. It also notices no change in the modules that a loop calls.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, config
from numba.misc.appdirs import user_cache_dir

from nac_graph.kernels.lanes import SCIPY_FUSES

# Unsigned indices spare numba a check for negative ones on every access.
unsigned: Any = np.uint64


def _cache_folder() -> Path:
    """One folder for each version of numba and of all the kernels together."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = f"{numba.__version__} {SCIPY_FUSES}".encode()
    version = hashlib.sha256(b"".join([versions, *sources])).hexdigest()[:16]
    caches = vars(config)["CACHE_DIR"] or user_cache_dir() or os.path.expanduser("~/.cache")
    return Path(caches, "nac-graph", version)


_FOLDER = _cache_folder()


class _Locator(caching._CacheLocator):
    @classmethod
    def from_function(cls, *_function: Any) -> Any:
        return cls()

    def get_cache_path(self) -> str:
        return str(_FOLDER)

    def get_source_stamp(self) -> str:
        return _FOLDER.name

    get_disambiguator = get_source_stamp


class _Cache(caching.FunctionCache):
    """A cache whose every failure, such as a full or read-only disk, is only a miss."""

    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)  # type: ignore[assignment]

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            loaded = super().load_overload(signature, context)
            # Two processes that save at once can cross their files.
            if loaded and loaded.signature.args == signature:
                return loaded
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


@cache
def _announce() -> None:
    logging.getLogger("nac_graph").warning(
        "nac-graph is compiling some inner loops, which takes a few seconds. They are kept for "
        "later runs."
    )


def compile_loop(function: Callable[..., Any]) -> Any:
    loop: Any = numba.njit(function, nogil=True, error_model="numpy")
    loop._cache = _Cache(function)
    loop.is_cached = any(_FOLDER.glob(f"*.{function.__name__}-*.nbi"))
    return loop
