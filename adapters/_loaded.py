"""Recognising another library's objects without importing it."""

import sys
from typing import Any


def is_instance(data: Any, library: str, class_name: str) -> bool:
    """Whether `data` is a `library.class_name`. It cannot be if the library is not loaded."""
    cls = getattr(sys.modules.get(library), class_name, None)
    return cls is not None and isinstance(data, cls)
