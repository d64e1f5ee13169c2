"""What all results can do."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.results.annotation import Annotation
from nac_graph.results.run import Run
from nac_graph.runtime.atomic import write_atomically
from nac_graph.runtime.plugins import plugin_manager

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nac_graph.results.profile import ProfileResult


class Result:
    """The methods that every result shares."""

    run: Run
    warnings: tuple[str, ...]

    def verdict(self) -> str:
        """The answer, in plain words."""
        raise NotImplementedError

    def _details(self) -> list[str]:
        raise NotImplementedError

    def _annotation(self) -> Annotation:
        raise NotImplementedError

    def summary(self) -> str:
        """The answer, the evidence, the data and any warnings, a line each."""
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([self.verdict(), *self._details(), self.run.describe_data(), *warnings])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from nac_graph.report import render_notebook_view

        return render_notebook_view(self)

    def to_dict(self) -> dict[str, Any]:
        """The whole result as strictly valid JSON values. `nac_graph.load` takes it back."""
        from nac_graph.results.storage import as_dict

        return as_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` to a JSON file, for `nac_graph.load`."""
        from nac_graph.results.storage import as_json

        write_atomically(path, as_json(self) + "\n")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the result on `ax`, or on a new figure, and return the Axes.

        A test shows its misfit by community, a selection the statistic against K, a profile its
        repeats, splines, elbow and dip, and a biclustering the reordered matrix.
        """
        from nac_graph.plotting import main_chart

        return main_chart(self).draw_on(ax)

    def plot_matrix(self, ax: Axes | None = None) -> Axes:
        """Draw the matrix reordered by cluster, with block borders, and return the Axes."""
        from nac_graph.plotting import matrix_chart

        return matrix_chart(self).draw_on(ax)

    def to_html(
        self, path: str | os.PathLike[str] | None = None, *, profile: ProfileResult | None = None
    ) -> str:
        """Return the report, as one HTML page that needs no network.

        Args:
            path: Also write it to this file.
            profile: A profile of the same data, to show beside the result.
        """
        from nac_graph.report import render_report

        page = render_report(self, profile)
        if path is not None:
            write_atomically(path, page)
        return page

    def write_to(self, target: Any, key: str = "nac") -> None:
        """Store the labels on the object that was analysed, under `key`.

        A networkx or igraph graph gets a node attribute. An AnnData gets a categorical column in
        `obs` or `var`, and the headline values in `uns`.
        """
        hook = plugin_manager().hook.nac_graph_write_labels
        if not hook(target=target, annotation=self._annotation(), key=key):
            raise InputError(
                f"No plugin can write labels to a {type(target).__name__}. Use to_frame() instead."
            )

    def to_partition(self, graph: Any) -> Any:
        """The labels as an `igraph.VertexClustering`, or for networkx as a list of node sets.

        It covers the whole graph: a node without a label is a community of its own.
        """
        hook = plugin_manager().hook.nac_graph_to_partition
        partition = hook(target=graph, annotation=self._annotation())
        if partition is None:
            raise InputError(
                f"No plugin has a partition type for a {type(graph).__name__}. Use labels instead."
            )
        return partition


def as_sets(nodes: Sequence[Hashable], labels: Array, k: int) -> list[set[Hashable]]:
    """Each cluster's members: their names or, if any name repeats, their positions."""
    members = nodes if len(set(nodes)) == len(nodes) else range(len(nodes))
    sets: list[set[Hashable]] = [set() for _ in range(k)]
    for member, label in zip(members, labels.tolist(), strict=True):
        if label >= 0:
            sets[label].add(member)
    return sets


def format_pvalue(pvalue: float) -> str:
    """A p-value with its sign of equality. Beyond 1e-12 the digits would mean nothing."""
    return "p < 1e-12" if pvalue < 1e-12 else f"p = {pvalue:.2g}"
