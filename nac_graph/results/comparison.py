"""The result of comparing networks."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.comparison.events import Event, events_between
from nac_graph.errors import InputError
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.options import InputOptions
from nac_graph.inputs.several import places_of
from nac_graph.report import comparison as report
from nac_graph.report import sections, tables
from nac_graph.report.page import Lead, Share
from nac_graph.results import comparison_text as text
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import (
    Result,
    are_labels,
    as_sets,
    matrix_chart,
    partition_for,
    write_labels,
)
from nac_graph.results.codecs import Conditions, Integers, IntegerTable, Numbers
from nac_graph.results.comparison_maps import ComparisonMaps
from nac_graph.results.grouping import Doubt, Grouping
from nac_graph.results.map_data import MapData, Traffic, is_map_of
from nac_graph.results.run import Picture, Run
from nac_graph.results.wording import format_pvalue, format_share, listed

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from nac_graph.plotting.chart import Chart

_MOSTLY = 0.8


@dataclass(frozen=True, eq=False)
class NetworkRecord:
    """One of the networks.

    Attributes:
        n_nodes: How many have edges in it.
        inside_share: The share of its edges that lie inside its own communities.
        weight_power: The power that tempered its weights, or None if it had only counts.
        traffic: Its links, for its map.
    """

    name: Hashable
    kind: str
    n_nodes: int
    n_edges: int
    inside_share: float
    weight_power: float | None
    traffic: Traffic

    def _conditions(self) -> Conditions:
        yield "inside_share", 0 <= self.inside_share <= 1


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResult(Result):
    """Whether the communities differ between some networks, and what changed.

    Attributes:
        pvalue: Against the hypothesis that no node changed community, alone or along with others.
        alpha: The level at which it is judged. If it is above that, no change is named.
        fdr: The false discovery rate among the nodes that are said to have moved.
        k: The number of communities in the shared partition.
        nodes: The names of the nodes of all the networks, in the order of the labels.
        labels: The shared partition, from the largest community down. -1 is for no edges.
        labels_by_network: Networks x nodes, in the same numbering. They differ from `labels` only
            where a change is shown. Labels from `k` on are communities that few networks have. -1
            is for a node without edges there, or one whose community has dissolved.
        movers: The positions in `nodes` of those that moved.
        move_probabilities: Each node's posterior probability of having moved. NaN if it has edges
            in only one network.
        placed_share: Of the nodes in two or more networks, the share that two of them each place in
            a community with a probability of 0.9. The moves of the others would mostly go unseen.
        mixing_sizes: From each network to the next, the share of the edges that would have to be
            rewired to undo the change in the rates between communities. NaN for one community.
        mixing_pvalues: Against there being no such change, each by itself.
        records: Each network's name and sizes, and its links for the map.
        picture: The networks' sum, reordered by the shared partition.
        map_data: What the maps' layout needs.
        warnings: Reasons not to trust the comparison.
        run: The sizes of the networks' sum, the options, the seed and the version.
    """

    pvalue: float
    alpha: float
    fdr: float
    k: int
    nodes: list[Hashable]
    labels: Integers
    labels_by_network: IntegerTable
    movers: Integers
    move_probabilities: Numbers
    placed_share: float
    mixing_sizes: Numbers
    mixing_pvalues: Numbers
    records: tuple[NetworkRecord, ...]
    picture: Picture
    map_data: MapData
    warnings: tuple[str, ...]
    run: Run

    _function, _type = "compare_networks", "comparison"
    _repeated = ("networks", "moved")

    @property
    def networks(self) -> list[Hashable]:
        """Their names, or their positions if they came in a list."""
        return [record.name for record in self.records]

    @property
    def moved(self) -> list[Hashable]:
        """The nodes that moved. Those that only went along with a split or a merger are not."""
        return [self.nodes[at] for at in self.movers.tolist()]

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each community of the shared partition."""
        return as_sets(self.nodes, self.labels, self.k)

    @cached_property
    def _is_moved(self) -> Array:
        return np.bincount(self.movers, minlength=len(self.nodes)) > 0

    @cached_property
    def _n_compared(self) -> int:
        return int(np.count_nonzero((self.labels_by_network >= 0).sum(axis=0) > 1))

    @cached_property
    def _events(self) -> list[tuple[int, Event]]:
        """Each with the position of the network in which it is first seen."""
        steps = enumerate(pairwise(self.labels_by_network), 1)
        return [(t, event) for t, pair in steps for event in events_between(*pair)]

    def _moves(self) -> list[tuple[Hashable, Hashable, Hashable, int, int, float]]:
        """The rows of `move_frame`."""
        names, rows = self.networks, []
        for at in self.movers[np.argsort(-self.move_probabilities[self.movers], kind="stable")]:
            labels = self.labels_by_network[:, at].tolist()
            path = [(t, label) for t, label in enumerate(labels) if label >= 0]
            rows += [
                (self.nodes[at], names[s], names[t], old, new, float(self.move_probabilities[at]))
                for (s, old), (t, new) in pairwise(path)
                if old != new
            ]
        return rows

    def verdict(self) -> str:
        """The answer, in plain words."""
        if self.labels_by_network.max() < 1:
            return "No communities were found, so there are none to compare."
        names, pvalue, n = self.networks, format_pvalue(self.pvalue), len(self.movers)
        events = text.events([(names[t], event) for t, event in self._events], len(names))
        if self.pvalue > self.alpha:
            # A community can also come or go with its nodes, which then change nothing.
            return " ".join([f"No node is shown to have changed community ({pvalue}).", *events])
        moved = [f"{n:,} of {self._n_compared:,} nodes moved."] if n else []
        found = [*moved, *events] or ["The evidence is too thin to name the nodes that moved."]
        return " ".join([f"The communities changed ({pvalue}).", *found])

    def _details(self) -> list[str]:
        lines = [f"The shared partition has {self.run.clusters(self.k)}."]
        if len(self.movers):
            lines.append(f"Moved, at a false discovery rate of {self.fdr:g}: {listed(self.moved)}.")
        if self.placed_share < _MOSTLY:
            lines.append(
                f"Only {self.placed_share:.0%} of the nodes are clearly placed by two networks "
                "alone. A move by any other would probably go unseen."
            )
        inside = [record.inside_share for record in self.records]
        changes = self.mixing_sizes, self.mixing_pvalues
        return [*lines, *text.mixing(self.networks, inside, *changes, self.alpha)]

    def to_frame(self) -> pandas.DataFrame:
        """One row for each node: its shared label, that in each network, and whether it moved."""
        import pandas

        nodes = pandas.Series(self.nodes, dtype=object)
        return pandas.DataFrame({"node": nodes, **self._by_node()})

    def _by_node(self) -> dict[str, Array]:
        names: Sequence[Hashable] = list(map(str, self.networks))
        names = names if len(set(names)) == len(names) else range(len(names))
        own = dict(zip((f"label_{name}" for name in names), self.labels_by_network, strict=True))
        moves = {"moved": self._is_moved, "move_probability": self.move_probabilities}
        return {"label": self.labels, **own, **moves}

    def move_frame(self) -> pandas.DataFrame:
        """One row for each move, the surest first: the node, the two networks and its labels."""
        import pandas

        columns = ["node", "from_network", "to_network", "from_label", "to_label", "probability"]
        return pandas.DataFrame(self._moves(), columns=columns)

    def event_frame(self) -> pandas.DataFrame:
        """One row for each time that communities split, merged, appeared or vanished.

        Each network is compared with the one before it.
        """
        import pandas

        names = self.networks
        rows = [(name, *names[t - 1 : t + 1], old, new) for t, (name, old, new) in self._events]
        columns = ["event", "from_network", "to_network", "from_labels", "to_labels"]
        return pandas.DataFrame(rows, columns=columns)

    def network_frame(self) -> pandas.DataFrame:
        """One row for each network: its sizes, and how its mixing differs from the one before."""
        import pandas

        return pandas.DataFrame(self._by_network())

    def _by_network(self) -> dict[str, Any]:
        return {
            "network": self.networks,
            "n_nodes": [record.n_nodes for record in self.records],
            "n_edges": [record.n_edges for record in self.records],
            "k": [len(np.unique(own[own >= 0])) for own in self.labels_by_network],
            "inside_share": [record.inside_share for record in self.records],
            "mixing_size": np.append(np.nan, self.mixing_sizes),
            "mixing_pvalue": np.append(np.nan, self.mixing_pvalues),
        }

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        positions: Any = None,
        color_by: Any = None,
        names: Any = None,
    ) -> Axes:
        """Draw the networks side by side, with one layout and one set of colours.

        The nodes that moved are hollow. The panels are the `child_axes` of the Axes that is
        returned. The arguments are as for any result.
        """
        return self._maps.customised(positions, color_by, names).chart().draw_on(ax)

    def map_positions(self) -> dict[Hashable, tuple[float, float]]:
        """The (x, y) of each node in all the panels of `plot_map`, or of each community's disc."""
        return self._maps.overview.positions()

    @cached_property
    def _maps(self) -> ComparisonMaps:
        shared, traffics = self._grouping().map, [record.traffic for record in self.records]
        return ComparisonMaps.of(shared, self.networks, self.labels_by_network, traffics)

    def _map_chart(self) -> Chart:
        return self._maps.chart()

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.flows import draw_flows, flows_size

        colours = [look.colour for look in self._maps.looks]
        draw = partial(draw_flows, self.labels_by_network, self.networks, colours)
        return Chart(draw, flows_size(len(self.records)))

    def _matrix_chart(self) -> Chart:
        return matrix_chart(self.picture, self.run, range(self.k), has_columns=False)

    def _grouping(self) -> Grouping:
        moved = Doubt(self._is_moved, "Moved")
        return Grouping(self.run, self.map_data, self.nodes, self.labels, range(self.k), moved)

    def _table(self) -> tables.Table:
        *columns, pvalues = self._by_network().values()
        return report.networks(zip(*columns, strict=True), list(map(format_pvalue, pvalues)))

    def _lead(self) -> Lead:
        words = "Flow diagram of the nodes between communities, from each network to the next."
        share = len(self.movers) / max(self._n_compared, 1)
        caveat = "That is of those in two or more networks. One with few edges can move unseen."
        gauge = Share(share, f"{share:.1%} of the nodes are shown to have moved.", caveat)
        notes = [*self._details(), self.run.describe_data()]
        return Lead(self.verdict(), self._chart(), words, gauge, notes)

    def _findings(self) -> list[sections.Section]:
        moves = [
            (str(node), text.step(before, after), str(old), str(new), format_share(chance))
            for node, before, after, old, new, chance in self._moves()
        ]
        names = self.networks
        events = [(text.step(names[t - 1], names[t]), text.event(what)) for t, what in self._events]
        shared = replace(self._grouping(), doubt=None).table()
        shared = replace(shared, swatches=self._maps.looks[: len(shared.rows)])
        return [
            sections.Section("Side by side", "", self._map_chart(), has_wide_chart=True),
            *report.events(events),
            *report.moves(moves, self.fdr),
            *sections.groups(shared, "The shared partition"),
            report.mixing(self._table()),
        ]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        matrix = sections.matrix(self._matrix_chart(), "by the shared partition", self.run.kind)
        of_profile = [profile._section()] if profile else []
        return [replace(matrix, title="The networks' sum"), *of_profile]

    def _methods(self) -> list[str]:
        powers = [record.weight_power for record in self.records if record.weight_power is not None]
        return text.methods(len(self.records), self.alpha, self.fdr, powers)

    def write_to(self, target: Any, key: str = "nac", *, network: Hashable = None) -> None:
        """Give the nodes of one of the graphs their labels under `key`, and `nac_moved`.

        The labels are the shared ones, or those of the `network` that is named.
        """
        write_labels(self._annotation_of(target, network), self.run, target, key)

    def to_partition(self, graph: Any, *, network: Hashable = None) -> Any:
        """The labels of one of the graphs, chosen as in `write_to`, in its library's own form."""
        return partition_for(self._annotation_of(graph, network), self.run, graph)

    def _annotation_of(self, graph: Any, network: Hashable) -> Annotation:
        """For the nodes of that graph alone, under its own names for them."""
        names, labels = self.networks, self.labels
        if network is not None:
            if network not in names:
                raise InputError(
                    f"network={network!r} was not compared. Use one of {listed(names)}."
                )
            labels = self.labels_by_network[names.index(network)]
        side = to_network(graph, InputOptions(weighted=True)).rows
        places = places_of(side, self.nodes)
        own = LabelledSide("rows", side.names, labels[places], label_names=range(labels.max() + 1))
        own = replace(own, extras={"moved": self._is_moved[places].tolist()})
        return replace(self._annotation(), sides=(own,))

    def _annotation(self) -> Annotation:
        summary = {"k": self.k, "pvalue": self.pvalue, **self.run._stamp()}
        return Annotation((LabelledSide("rows", self.nodes, self.labels),), summary)

    def _conditions(self) -> Conditions:
        n, n_networks, labels = len(self.nodes), len(self.records), self.labels_by_network
        yield "records", n_networks > 1
        yield "labels", are_labels(self.labels, self.nodes, self.k)
        yield "k", self.k == self.labels.max() + 1
        yield "labels_by_network", labels.shape == (n_networks, n)
        yield "labels_by_network", -1 <= labels.min() <= labels.max() < labels.size
        yield "movers", bool(np.isin(self.movers, range(n)).all())
        yield "move_probabilities", len(self.move_probabilities) == n
        yield "mixing_sizes", len(self.mixing_sizes) == len(self.mixing_pvalues) == n_networks - 1
        yield "map_data", bool(self.map_data.traffic) and is_map_of(self.map_data, self.labels)
        for record, own in zip(self.records, labels, strict=True):
            yield "records", is_map_of(MapData(record.traffic), own)
