"""Giving other libraries' classes the three methods."""

from __future__ import annotations

import types
from typing import Any

from nac_graph.plugins.manager import new_manager, register_installed, warn_broken

METHODS = ("nac_test", "select_k", "community_profile")


class _LazyMethod:
    """The public function as a method, imported only when somebody looks it up."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        import nac_graph

        function = getattr(nac_graph, self._name)
        return function if instance is None else types.MethodType(function, instance)


def attach(cls: type) -> None:
    """Add each method that `cls` does not already have."""
    for name in METHODS:
        if not any(name in vars(base) for base in cls.__mro__):
            setattr(cls, name, _LazyMethod(name))


def attach_everywhere() -> None:
    """Let each installed plugin attach the methods."""
    # A throwaway manager: a plugin whose own import led here has not defined its hooks yet.
    manager = register_installed(new_manager())
    for implementation in manager.hook.nac_graph_attach_methods.get_hookimpls():
        try:
            implementation.function(*[attach for _ in implementation.argnames])
        except Exception as error:
            warn_broken(implementation.plugin_name, error)
