"""What a plugin needs when it loads. What it needs for its work is in `toolkit`."""

from nac_graph.inputs.options import InputOptions
from nac_graph.runtime.hooks import hookimpl
from nac_graph.runtime.plugins import plugin_manager

__all__ = ["InputOptions", "hookimpl", "plugin_manager"]
