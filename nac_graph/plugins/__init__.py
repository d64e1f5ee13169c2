"""What a plugin needs: the hook marker, the options that hooks receive, and the manager."""

from nac_graph.plugins.hooks import InputOptions, hookimpl
from nac_graph.plugins.manager import plugin_manager

__all__ = ["InputOptions", "hookimpl", "plugin_manager"]
