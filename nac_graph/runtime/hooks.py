"""The hooks that a plugin may implement. It takes only the arguments that it needs.

The layers that own their types call these hooks, so the types are named only in the docstrings.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("nac_graph")
hookimpl = pluggy.HookimplMarker("nac_graph")


@hookspec(firstresult=True)
def nac_graph_to_network(data: Any, options: Any) -> Any:
    """Make a `Network` of `data` by the `InputOptions`, or return None if it is another's type."""


@hookspec
def nac_graph_attach_methods(attach: Callable[[type], None]) -> None:
    """Call `attach(cls)` on each class that should get the analyses as methods.

    This runs during `import nac_graph`, so it should import nothing heavy.
    """


@hookspec
def nac_graph_clusterers() -> Mapping[str, Callable[..., Any]] | None:
    """Return clusterers by name. Each is called as `f(matrix, k, rng)` and labels the rows."""


@hookspec
def nac_graph_formats() -> Any:
    """Return a list of `Format` objects."""


@hookspec(firstresult=True)
def nac_graph_read(path: Path, options: Any) -> Any:
    """Read a `Network` by the `ReadOptions`, or return None if it is in another's format."""


@hookspec(firstresult=True)
def nac_graph_write_labels(target: Any, annotation: Any, key: str) -> bool | None:
    """Store an `Annotation`'s labels on `target` under `key` and return True, or return None."""


@hookspec(firstresult=True)
def nac_graph_example() -> tuple[str, Any, Any] | None:
    """Return a sentence about some real data, the data, and clusters of it, for the demo."""


@hookspec(firstresult=True)
def nac_graph_to_partition(target: Any, annotation: Any) -> Any:
    """Return the labels as the partition type of `target`'s library, or None."""
