"""Giving other libraries' classes our methods."""

import types
from collections.abc import Callable
from typing import Any

from nac_graph.runtime.plugins import new_manager, register_installed, warn_broken

METHODS = (
    "nac_test",
    "select_k",
    "community_profile",
    "community_tree",
    "review_communities",
    "rank_attributes",
)


class _LazyMethod:
    """A public function as a method, imported only when somebody looks it up."""

    def __init__(self, name: str, find_function: Callable[[str], Any]) -> None:
        self._name, self._find_function = name, find_function

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        function = self._find_function(self._name)
        return function if instance is None else types.MethodType(function, instance)


def attach_everywhere(find_function: Callable[[str], Any]) -> None:
    """Let each installed plugin give its classes the methods that they do not already have."""

    def attach(cls: type) -> None:
        for name in METHODS:
            if not any(name in vars(base) for base in cls.__mro__):
                setattr(cls, name, _LazyMethod(name, find_function))

    # A throwaway manager: a plugin whose own import led here has not defined its hooks yet.
    manager = register_installed(new_manager())
    for implementation in manager.hook.nac_graph_attach_methods.get_hookimpls():
        try:
            implementation.function(*[attach for _ in implementation.argnames])
        except Exception as error:
            warn_broken(implementation.plugin_name, error)
