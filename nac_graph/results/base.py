"""What all results can do."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, get_type_hints
from warnings import warn

from nac_graph._types import Array
from nac_graph.errors import InputError, ReliabilityWarning
from nac_graph.report import tables
from nac_graph.report.page import Lead, Origin, Share, render
from nac_graph.report.sections import Section
from nac_graph.results import wording
from nac_graph.results.annotation import Annotation
from nac_graph.results.codecs import codec_for
from nac_graph.results.grouping import Grouping
from nac_graph.results.repeat import repeat_call
from nac_graph.results.run import Picture, Run
from nac_graph.runtime.atomic import write_atomically
from nac_graph.runtime.plugins import plugin_manager

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nac_graph.plotting.chart import Chart

FORMAT_VERSION = 3
_STEADY_FROM = 100  # nodes; with fewer, the share explained can move by a fifth or more
_KEYS_ARE_POSITIONS = (
    "The keys were read as positions in the igraph graph, and not as its networkx names. For "
    "names, set graph.vs['name'] = graph.vs['_nx_name'] before the analysis."
)


class Result(ABC):
    """The methods that every result shares."""

    run: Run
    warnings: tuple[str, ...]

    _function: ClassVar[str]  # that returns this sort of result
    _type: ClassVar[str]  # its name when stored, and as a part of a larger result
    _repeated: ClassVar[tuple[str, ...]] = ()  # properties that are stored for other programs

    @abstractmethod
    def verdict(self) -> str:
        """The answer, in plain words."""

    @abstractmethod
    def _details(self) -> list[str]: ...

    @abstractmethod
    def _annotation(self) -> Annotation: ...

    @abstractmethod
    def _chart(self) -> Chart: ...

    @abstractmethod
    def _matrix_chart(self) -> Chart: ...

    @abstractmethod
    def _grouping(self) -> Grouping: ...

    @abstractmethod
    def _findings(self) -> list[Section]:
        """What a report shows after its first screen."""

    @abstractmethod
    def _appendix(self, profile: Any) -> list[Section]:
        """What it shows last, for checking."""

    @abstractmethod
    def _methods(self) -> list[str]: ...

    def summary(self) -> str:
        """The answer, the evidence, the data and any warnings, a line each.

        A warning that the input may have been misread comes first.
        """
        later = [
            f"Warning: {text}" for text in self.warnings if text not in (self.run.doubts or ())
        ]
        return "\n".join([*self._answer(), self.run.describe_data(), *later])

    def _answer(self) -> list[str]:
        doubts = [f"Warning: {doubt}" for doubt in self.run.doubts or ()]
        return [*doubts, self.verdict(), *self._details(), *self._grouping().by_attribute()]

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return render("notebook", lead=self._lead(), warnings=self.warnings, table=self._table())

    def _table(self) -> tables.Table:
        """The one that a notebook shows."""
        return self._grouping().table()

    def to_dict(self) -> dict[str, Any]:
        """The whole result as strictly valid JSON values. `nac_graph.load` takes it back."""
        stored = {"format_version": FORMAT_VERSION, "type": self._type, "verdict": self.verdict()}
        stored |= codec_for(type(self)).encode(self)
        for name in self._repeated:
            hint = get_type_hints(getattr(type(self), name).fget, include_extras=True)["return"]
            stored[name] = codec_for(hint).encode(getattr(self, name))
        return stored

    def _as_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` to a JSON file, for `nac_graph.load`."""
        write_atomically(path, self._as_json() + "\n")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the result on `ax`, or on a new figure, and return the Axes.

        A test shows its misfit by community, a selection the statistic against K, a profile its
        repeats, splines, elbow and dip, a tree its branches, a review the given clusters under
        their tree, a comparison the flow of nodes between communities, and a biclustering the
        heatmap of its modules, or else the reordered matrix.
        """
        return self._chart().draw_on(ax)

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        positions: Any = None,
        color_by: Any = None,
        names: Any = None,
    ) -> Axes:
        """Draw the data, coloured by community, and return the Axes.

        A graph of up to 1,500 nodes is drawn itself, and a larger one as a disc for each community.
        A table's rows are drawn at their `X_umap` if they have one, and otherwise by t-SNE.
        Doubtful nodes are hollow.

        Args:
            ax: Where to draw, or None for a new figure.
            positions: Your own: a dict from node to (x, y), an array or a DataFrame of two columns,
                an igraph layout, the names of two attributes, or what `map_positions` gave.
            color_by: An attribute to colour by instead: its name, or a value for each node.
            names: What to call the communities: a name for each, or a dict from label to name.
        """
        is_keyed = any(hasattr(given, "items") for given in (positions, color_by))
        if is_keyed and self.run.has_former_names:
            warn(_KEYS_ARE_POSITIONS, ReliabilityWarning, stacklevel=2)
        return self._grouping().map.customised(positions, color_by, names).chart().draw_on(ax)

    def map_positions(self) -> dict[Hashable, tuple[float, float]]:
        """The (x, y) of each node that `plot_map` draws, by name, or by position if names repeat.

        If the map has a disc for each community, they are those of the discs, by label.
        """
        return self._grouping().map.positions()

    def _map_chart(self) -> Chart:
        return self._grouping().chart()

    def plot_matrix(self, ax: Axes | None = None) -> Axes:
        """Draw the matrix reordered by cluster, with block borders, and return the Axes."""
        return self._matrix_chart().draw_on(ax)

    def to_html(
        self, path: str | os.PathLike[str] | None = None, *, profile: Result | None = None
    ) -> str:
        """Return the report, as one HTML page that needs no network.

        Args:
            path: Also write it to this file.
            profile: A profile of the same data, to show beside the result.
        """
        page = self._report(profile)
        if path is not None:
            write_atomically(path, page)
        return page

    def _report(self, profile: Result | None, origin: Origin | None = None) -> str:
        run, extra = self.run, [] if profile is None or profile is self else [profile]
        for other in extra:
            _check_profile(run, other)
        doubts = [
            f"Profile: {w}" for result in extra for w in result.warnings if w not in self.warnings
        ]
        return render(
            "report",
            lead=self._lead(),
            origin=origin,
            version=run.version,
            warnings=[*self.warnings, *doubts],
            findings=self._findings(),
            details=self._appendix(profile),
            methods=self._methods_text(),
            profile_methods=[other._methods_text() for other in extra],
            calls=[self._repeat("result"), *(other._repeat("profile") for other in extra)],
        )

    def _lead(self) -> Lead:
        grouping = self._grouping()
        k, notes = len(grouping.names), [*self._lead_notes(), self.run.describe_data()]
        words = f"Map of {self.run.clusters(k)}. {grouping.map.scene.key.caption}"
        return Lead(
            self.verdict(), grouping.chart(), words, self._share(k, grouping.sizes.sum()), notes
        )

    def _lead_notes(self) -> list[str]:
        return self._details()

    @property
    def _explained(self) -> float | None:
        return getattr(self, "explained", None)

    def _share(self, k: int, n_members: int) -> Share:
        run, share = self.run, self._explained
        if k == 1:
            return Share(
                None, "", f"One {run._terms.unit} parts nothing, so it has no share to explain."
            )
        if share is None:
            return Share(
                None, "", "The share explained is unknown. It takes a test, and enough data."
            )
        figure = f"{wording.format_share(share).capitalize()} explained."
        units = run._terms.full_units
        words = f"That much of the structure lies between the {units}, and the rest within."
        if n_members < _STEADY_FROM:
            words += f" With so few {run._terms.members} it is rough, and moves with the seed."
        return Share(share, figure, words)

    def _methods_text(self) -> str:
        seed = "" if self.run.function == "ac_test" else f" with seed {self.run.seed}"
        software = f"We used nac-graph {self.run.version}{seed}."
        data = (
            *self.run._on_covariates(),
            *self.run._on_unlabelled(),
            *self.run._on_weights(),
            *self.run._on_sketch(),
        )
        return " ".join([*self._methods(), *data, software])

    def _repeat(self, variable: str) -> str:
        return repeat_call(self.run, variable, self._function, self._type)

    def write_to(self, target: Any, key: str = "nac") -> None:
        """Store the labels on the object that was analysed, under `key`.

        A networkx or igraph graph gets a node attribute. An AnnData gets a categorical column in
        `obs` or `var`, and the headline values in `uns`. A tree also writes each level, such as
        `nac_k12`, and `nac_confidence`. A review writes its mended partition under your names, with
        `nac_advice`, `nac_confidence` and `nac_better`. These replace any that an earlier result
        wrote under the same key.

        A biclustering also gives an AnnData each column's `nac_score` in `var`, and the rows'
        module scores as `nac_modules` in `obsm`.

        A result for a subset of an AnnData can be written to the whole. It goes by name, and the
        other rows get missing values. A view of a backed file gets only `obs` and `var`.
        """
        write_labels(self._annotation(), self.run, target, key)

    def to_partition(self, graph: Any) -> Any:
        """The labels as an `igraph.VertexClustering`, or for networkx as a list of node sets.

        It covers the whole graph: a node without a label is a community of its own.
        """
        return partition_for(self._annotation(), self.run, graph)


def write_labels(annotation: Annotation, run: Run, target: Any, key: str) -> None:
    hook = plugin_manager().hook.nac_graph_write_labels
    if not hook(target=target, annotation=_with_origin(annotation, run), key=key):
        raise InputError(
            f"No plugin can write labels to a {type(target).__name__}. Use to_frame() instead."
        )


def partition_for(annotation: Annotation, run: Run, graph: Any) -> Any:
    annotation = _with_origin(annotation, run)
    partition = plugin_manager().hook.nac_graph_to_partition(target=graph, annotation=annotation)
    if partition is None:
        raise InputError(
            f"No plugin has a partition type for a {type(graph).__name__}. Use labels instead."
        )
    return partition


def _with_origin(annotation: Annotation, run: Run) -> Annotation:
    implied = "weight" if run.options.get("noise") == "weighted" else None
    weight = implied if (named := run.options.get("weight")) is None else named or None
    layer, has_former_names = run.options.get("layer"), bool(run.has_former_names)
    return replace(annotation, weight=weight, layer=layer, has_former_names=has_former_names)


def as_sets(nodes: Sequence[Hashable], labels: Array, k: int) -> list[set[Hashable]]:
    """Each cluster's members: their names or, if any name repeats, their positions."""
    members = nodes if len(set(nodes)) == len(nodes) else range(len(nodes))
    sets: list[set[Hashable]] = [set() for _ in range(k)]
    for member, label in zip(members, labels.tolist(), strict=True):
        if label >= 0:
            sets[label].add(member)
    return sets


def are_labels(labels: Array, names: Sequence[Hashable], k: int) -> bool:
    """Whether each name has a label below `k`, or none."""
    return len(labels) == len(names) and bool(((labels >= -1) & (labels < k)).all())


def matrix_chart(picture: Picture, run: Run, names: Sequence[object], has_columns: bool) -> Chart:
    """The reordered matrix. A table's other side may or may not have clusters of its own."""
    from nac_graph.plotting.chart import Chart
    from nac_graph.plotting.matrix import SIZE, Margin, draw_matrix

    side, other = ("Row", "Column") if run.axis == "rows" else ("Column", "Row")
    down, across = f"{side} cluster", f"{other}s, by the {side.lower()} cluster that favours them"
    other_names = names
    if run.kind == "directed":
        down, across = "Source community", "Target community"
    elif run.kind == "undirected":
        down = across = "Community"
    elif has_columns:
        across, other_names = f"{other} cluster", range(len(picture.column_borders) - 1)
    rows = Margin(picture.row_edges, picture.row_borders, down, names)
    columns = Margin(picture.column_edges, picture.column_borders, across, other_names)
    measure = "Observed over expected count" if run.kind == "counts" else "Mean edges per pair"
    if run.weight_power is not None:
        measure = "Mean tempered weight per pair"
    return Chart(partial(draw_matrix, picture.values, rows, columns, run.kind, measure), SIZE)


def _check_profile(run: Run, profile: Any) -> None:
    if not (isinstance(profile, Result) and profile._function == "community_profile"):
        raise InputError(
            f"profile must be a result of community_profile, not a {type(profile).__name__}."
        )
    other = profile.run
    if (run.kind, run.shape, run.n_edges) != (other.kind, other.shape, other.n_edges):
        raise InputError(
            "The profile is of other data than the result: their kinds or sizes differ. Pass a "
            "profile of the same data."
        )
