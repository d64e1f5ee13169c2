"""What a result keeps of its data, so that it can draw a map."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.results.attributes import RowAttribute
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, Numbers, NumberTable
from nac_graph.results.run import Picture

_NONE = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Traffic:
    """A graph's links, without their directions.

    Attributes:
        nodes: Those that get a dot: all that have an edge, or none in a large graph.
        sources: One end of each. In a large graph, that node stands for its finest community.
        targets: The other end.
        weights: If the links are a sample, each also bears the weight of those that were left out.
        is_sampled: Whether any links were left out.
        hubs: The best linked nodes of each of the finest communities, the best of all first.
    """

    nodes: Integers
    sources: Integers
    targets: Integers
    weights: Numbers
    is_sampled: bool
    hubs: Integers

    @cached_property
    def between_dots(self) -> sparse.coo_array:
        ends = self.nodes.searchsorted(self.sources), self.nodes.searchsorted(self.targets)
        return sparse.coo_array((self.weights, ends), (len(self.nodes),) * 2)

    def among(self, nodes: Array) -> sparse.coo_array:
        """The links between some of the dots."""
        if len(nodes) == len(self.nodes):
            return self.between_dots
        dots = self.nodes.searchsorted(nodes)
        return self.between_dots.tocsr()[dots][:, dots].tocoo()

    @cached_property
    def places(self) -> Array:
        """Where the dots are. It takes seconds, so it waits until a map is drawn."""
        from nac_graph.plotting.map import place_nodes

        return place_nodes(self.between_dots)

    def _conditions(self) -> Conditions:
        yield "weights", len(self.sources) == len(self.targets) == len(self.weights)
        yield "weights", bool((np.isfinite(self.weights) & (self.weights > 0)).all())
        has_ends = np.isin(np.append(self.sources, self.targets), self.nodes).all()
        yield "nodes", not len(self.nodes) or bool(has_ends and (np.diff(self.nodes) > 0).all())


NO_TRAFFIC = Traffic(_NONE, _NONE, _NONE, _NONE, is_sampled=False, hubs=_NONE)


@dataclass(frozen=True, eq=False)
class Cloud:
    """A table's rows, or a sample of them, as points.

    Attributes:
        rows: Which they are.
        points: The user's own two coordinates if `is_own`, and otherwise principal components.
    """

    rows: Integers
    points: NumberTable
    is_own: bool

    @cached_property
    def places(self) -> Array:
        """Where they are on the map, which also waits until one is drawn."""
        from nac_graph.plotting.layout import place_points

        return self.points if self.is_own else place_points(self.points)

    def _conditions(self) -> Conditions:
        n_rows, width = self.points.shape
        yield "points", n_rows == len(self.rows) and bool(np.isfinite(self.points).all())
        yield "points", width == 2 if self.is_own else width > 0


@dataclass(frozen=True, eq=False)
class MapData:
    """A graph has `traffic`, and a table a `cloud`. `attributes` have a value for each node."""

    traffic: Traffic | None = field(default=None, metadata=IF_ANY)
    cloud: Cloud | None = field(default=None, metadata=IF_ANY)
    attributes: tuple[RowAttribute, ...] | None = field(default=None, metadata=IF_ANY)

    @classmethod
    def of_picture(cls, picture: Picture, labels: Array) -> MapData:
        """The traffic in a graph's reordered matrix, which is all that the first release kept."""
        lengths, borders = np.diff(picture.row_edges), picture.row_borders
        of_bands = borders.searchsorted(picture.row_edges[:-1], "right") - 1
        members = np.zeros(len(borders), np.int64)  # one of each community
        members[labels[labels >= 0]] = np.flatnonzero(labels >= 0)
        totals = picture.values * np.outer(lengths, np.diff(picture.column_edges))
        sources, targets = (members[of_bands[ends]] for ends in np.nonzero(totals))
        return cls(Traffic(_NONE, sources, targets, totals[totals != 0], False, _NONE))

    def _conditions(self) -> Conditions:
        yield "traffic", (self.traffic is None) != (self.cloud is None)


def is_map_of(data: MapData | None, labels: Array) -> bool:
    """Whether each node that it names has a label, and each attribute a value for every node."""
    if data is None:
        return True
    if any(len(each.values) != len(labels) for each in data.attributes or ()):
        return False
    named = [data.cloud.rows] if data.cloud else []
    if traffic := data.traffic:
        named += [traffic.nodes, traffic.sources, traffic.targets, traffic.hubs]
    return bool(np.isin(np.concatenate(named), np.flatnonzero(labels >= 0)).all())
