"""The hooks that a plugin may implement. It takes only the arguments that it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from pathlib import Path

    from nac_graph.network import Network
    from nac_graph.readers import ReadOptions
    from nac_graph.results.annotation import Annotation

hookspec = pluggy.HookspecMarker("nac_graph")
hookimpl = pluggy.HookimplMarker("nac_graph")


@dataclass(frozen=True)
class InputOptions:
    """How the user asked for an object to be read.

    Attributes:
        kind: One of the four kinds, or None to infer it.
        weight: The edge attribute that holds counts, or None to count each edge once.
        layer: The AnnData layer that holds counts.
        sides: For a bipartite graph: a node attribute, or the nodes that are the rows.
        round_values: Whether fractional values are rounded instead of refused.
    """

    kind: str | None = None
    weight: str | None = None
    layer: str | None = None
    sides: Any = None
    round_values: bool = False


@hookspec(firstresult=True)
def nac_graph_to_network(data: Any, options: InputOptions) -> Network | None:
    """Turn `data` into a `Network`, or return None if it is not of this plugin's type."""


@hookspec
def nac_graph_attach_methods(attach: Callable[[type], None]) -> None:
    """Call `attach(cls)` on each class that should get the three methods.

    This runs during `import nac_graph`, so it should import nothing heavy.
    """


@hookspec
def nac_graph_clusterers() -> Mapping[str, Callable[..., Any]] | None:
    """Return clusterers by name. Each is called as `f(matrix, k, rng)` and labels the rows."""


@hookspec(firstresult=True)
def nac_graph_read(path: Path, options: ReadOptions) -> Network | None:
    """Read a file or folder, or return None if it is not in this plugin's format."""


@hookspec(firstresult=True)
def nac_graph_write_labels(target: Any, annotation: Annotation, key: str) -> bool | None:
    """Store a result's labels on `target` under `key` and return True, or return None."""


@hookspec(firstresult=True)
def nac_graph_to_partition(target: Any, annotation: Annotation) -> Any:
    """Return the labels as the partition type of `target`'s library, or None."""
