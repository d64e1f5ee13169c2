"""Finding plugins, and the manager that calls them."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

from nac_graph.errors import PluginWarning
from nac_graph.runtime import hooks

ENTRY_POINT_GROUP = "nac_graph"
_BUILT_IN = ("nac_graph.readers.plugin",)

_broken: set[EntryPoint] = set()


@cache
def plugin_manager() -> pluggy.PluginManager:
    """The pluggy manager. `plugin_manager().register(module)` adds a plugin by hand."""
    manager = new_manager()
    for module in _BUILT_IN:
        manager.register(import_module(module), name=module)
    return register_installed(manager)


def new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("nac_graph")
    manager.add_hookspecs(hooks)
    return manager


def register_installed(manager: pluggy.PluginManager) -> pluggy.PluginManager:
    """Register every plugin that has an entry point. A broken one is warned about once."""
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=_ours_first):
        if entry in _broken:
            continue
        # Packages choose their names unaware of each other, and pluggy takes each name once.
        name = f"{entry.name} ({entry.value})" if manager.has_plugin(entry.name) else entry.name
        try:
            manager.register(entry.load(), name=name)
        except Exception as error:
            manager.unregister(name=name)
            _broken.add(entry)
            warn_broken(name, error)
    return manager


def ask_each(hook: str) -> list[Any]:
    """What each plugin offers through a hook without arguments, ours first. One may fail alone."""
    manager = plugin_manager()
    with suppress(Exception):
        return _offers(getattr(manager.hook, hook))
    # Plugins are added one at a time, and wrappers last, to find those that fail.
    implementations = getattr(manager.hook, hook).get_hookimpls()
    left_out, offers = [each.plugin for each in implementations], []
    for implementation in implementations:
        others = [plugin for plugin in left_out if plugin is not implementation.plugin]
        try:
            offers, left_out = _offers(manager.subset_hook_caller(hook, others)), others
        except Exception as error:
            warn_broken(implementation.plugin_name, error)
    return offers


def _offers(hook: Callable[[], Any]) -> list[Any]:
    return [offer for offer in reversed(hook()) if offer]


def warn_broken(name: str, error: Exception) -> None:
    warnings.warn(
        f"The nac_graph plugin {name!r} failed and is left out ({type(error).__name__}: {error}). "
        "Upgrade or uninstall it.",
        PluginWarning,
        stacklevel=3,
    )


def _ours_first(entry: EntryPoint) -> tuple[bool, str]:
    # pluggy calls the last one registered first, so other people's plugins can override ours.
    return not entry.value.startswith("nac_graph_adapters."), entry.value
