"""One partition as a reader meets it: its map, and the table of its communities."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.attributes import Attribute
from nac_graph.report import tables
from nac_graph.report.sections import Level, Section, doubtful, groups
from nac_graph.results.attributes import RowAttribute, describe
from nac_graph.results.map_data import MapData
from nac_graph.results.map_view import MapView
from nac_graph.results.run import Run
from nac_graph.results.wording import in_words, listed

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart

CONFIDENT = 0.9
_MOST_DESCRIBED = 3  # in a summary


class Doubt(NamedTuple):
    """Which nodes are doubtful, and what that means."""

    is_doubtful: Array
    words: str

    @classmethod
    def of_confidence(cls, confidence: Array, where: str = "") -> Doubt:
        return cls(confidence < CONFIDENT, f"Doubtful{where}: confidence below {CONFIDENT}")


class Judgement(NamedTuple):
    """On each community."""

    verdicts: Sequence[str]
    stabilities: Array


@dataclass(frozen=True, eq=False)
class Grouping:
    """`names` and `markers` are by label. A result from the first release has no `data`."""

    run: Run
    data: MapData | None
    nodes: Sequence[Hashable]
    labels: Array
    names: Sequence[Hashable]
    doubt: Doubt | None = None
    markers: Sequence[Sequence[str]] | None = None
    judgement: Judgement | None = None
    given: Array | None = None  # the user's labels, if `labels` mend them

    @cached_property
    def sizes(self) -> Array:
        return self._count(self.labels >= 0)

    @cached_property
    def signs(self) -> Sequence[Sequence[str]]:
        """What each community is known by: a table's markers, or a graph's best linked nodes."""
        if self.markers is not None:
            return self.markers
        signs: list[list[str]] = [[] for _ in self.names]
        for hub in self.data.traffic.hubs.tolist() if self.data and self.data.traffic else ():
            signs[self.labels[hub]].append(str(self.nodes[hub]))
        return [names[:3] for names in signs]

    @property
    def attributes(self) -> Sequence[RowAttribute]:
        return (self.data and self.data.attributes) or ()

    @cached_property
    def descriptions(self) -> list[str]:
        """What sets each community apart. A user's labels are not described by their own source."""
        attributes = self.attributes
        if self.run.options.get("labels") == "given":
            given = self.labels if self.given is None else self.given
            is_labelled = given >= 0
            own = Attribute("", given[is_labelled].astype(float), [])
            attributes = [
                each
                for each in attributes
                if not own.repeats(Attribute("", each.values[is_labelled], []))
            ]
        return describe(attributes if len(self.names) > 1 else (), self.labels, len(self.names))

    def attribute_column(self) -> dict[str, list[str]]:
        """For a frame of the communities, if there are any attributes."""
        return {"attributes": self.descriptions} if self.attributes else {}

    def by_attribute(self) -> list[str]:
        """A line of a summary on the largest communities that attributes describe, or none."""
        order = np.argsort(-self.sizes, kind="stable").tolist()
        texts = [
            f"{listed([self.names[c]])}: {text}" for c in order if (text := self.descriptions[c])
        ]
        if (n_more := len(texts) - _MOST_DESCRIBED) > 0:
            texts[_MOST_DESCRIBED:] = [f"and {n_more:,} more"]
        return [f"By attribute, {self.run._terms.unit} {'; '.join(texts)}."] if texts else []

    @cached_property
    def map(self) -> MapView:
        doubt = self.doubt.words if self.doubt else ""
        verdicts = self.judgement.verdicts if self.judgement else None
        by_node = self.nodes, self.labels, self._is_doubtful
        return MapView(self.run, self.data, *by_node, self.names, self.signs, verdicts, doubt)

    def chart(self) -> Chart:
        return self.map.chart()

    def table(self) -> tables.Table:
        n_doubtful = self._count(self._is_doubtful) if self.doubt else None
        titles = self.run._terms.unit.title(), self.run._terms.signs
        columns = self.names, self.sizes, n_doubtful, self.signs, self.map.scene.looks
        judgement = None
        if self.judgement is not None:
            judgement = list(map(in_words, self.judgement.verdicts)), self.judgement.stabilities
        return tables.groups(*columns, titles, judgement, self.descriptions)

    def sections(self) -> list[Section]:
        return groups(self.table(), f"The {self.run.clusters(len(self.names))}")

    def doubtful(
        self, confidence: Array, meaning: str, better: Array | None = None
    ) -> list[Section]:
        """`better` has each node's better label, or None."""
        title = self.run._terms.unit.title() if better is None else "Given"
        columns: dict[str, Callable[[int], object]] = {
            self.run._terms.members[:-1].title(): self.nodes.__getitem__,
            title: lambda node: self.names[int(self.labels[node])],
        }
        if better is not None:
            columns["Better"] = lambda node: "" if better[node] is None else better[node]
        table = tables.doubtful(np.flatnonzero(self._is_doubtful), confidence, columns)
        return doubtful(table, self.run._terms.members, meaning)

    def level(self, label: str, is_default: bool) -> Level:
        return Level(label, is_default, self.chart(), self.table())

    @property
    def _is_doubtful(self) -> Array:
        return self.doubt.is_doubtful if self.doubt else np.zeros(len(self.labels), bool)

    def _count(self, chosen: Array) -> Array:
        return np.bincount(self.labels[chosen], minlength=len(self.names))
