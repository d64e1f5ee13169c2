"""One partition as a reader meets it: its map, and the table of its communities."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.report import tables
from nac_graph.report.sections import Level, Section, doubtful, groups
from nac_graph.results.map_data import NO_TRAFFIC, Cloud, MapData, Traffic
from nac_graph.results.run import Run
from nac_graph.results.wording import in_words, listed
from nac_graph.split_tests.evidence import DISTINCT

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart
    from nac_graph.plotting.map import Discs, Dots
    from nac_graph.plotting.map_names import Key

CONFIDENT = 0.9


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

    def chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.map import SIZE

        return Chart(self.scene.draw, SIZE)

    def table(self) -> tables.Table:
        n_doubtful = self._count(self._is_doubtful) if self.doubt else None
        titles = self.run._terms.unit.title(), self.run._terms.signs
        columns = self.names, self.sizes, n_doubtful, self.signs, self.scene.looks
        if self.judgement is None:
            return tables.groups(*columns, titles)
        verdicts, stabilities = self.judgement
        return tables.groups(*columns, titles, (list(map(in_words, verdicts)), stabilities))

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

    @cached_property
    def scene(self) -> Dots | Discs:
        if self.data is None:
            return self._discs(NO_TRAFFIC)
        if self.data.cloud is not None:
            return self._rows(self.data.cloud)
        assert self.data.traffic is not None
        draw = self._nodes if len(self.data.traffic.nodes) else self._discs
        return draw(self.data.traffic)

    @property
    def _is_doubtful(self) -> Array:
        return self.doubt.is_doubtful if self.doubt else np.zeros(len(self.labels), bool)

    def _count(self, chosen: Array) -> Array:
        return np.bincount(self.labels[chosen], minlength=len(self.names))

    def _key(self, caption: str) -> Key:
        from nac_graph.plotting.map_names import Key

        # A number beside a number would read as part of the name.
        notes = [
            signs[0] if signs and str(name).isdecimal() and not signs[0].isdecimal() else ""
            for name, signs in zip(self.names, self.signs, strict=True)
        ]
        if self.judgement is not None and set(verdicts := self.judgement.verdicts) != {DISTINCT}:
            distinct = list(compress(self.names, np.array(verdicts) == DISTINCT))
            caption += f"\nDistinct communities: {listed(distinct) if distinct else 'none'}."
        return Key(self.names, notes, self.doubt.words if self.doubt else "", caption)

    def _rows(self, cloud: Cloud) -> Dots:
        from nac_graph.plotting.map import Dots

        n, n_all, members = len(cloud.rows), self.sizes.sum(), self.run._terms.members
        which = f"{n:,} of the {n_all:,} {members}" if n < n_all else f"The {n:,} {members}"
        where = "at your own coordinates" if cloud.is_own else "by t-SNE; alike ones lie close"
        by_dot = self.labels[cloud.rows], self._is_doubtful[cloud.rows]
        return Dots(cloud.places, *by_dot, self._key(f"{which}, {where}."))

    def _nodes(self, traffic: Traffic) -> Dots:
        from nac_graph.plotting.map import Dots

        nodes = traffic.nodes
        edges = "a sample of their edges" if traffic.is_sampled else "their edges"
        caption = f"The {len(nodes):,} nodes and {edges}; well linked ones lie close."
        by_dot = self.labels[nodes], self._is_doubtful[nodes]
        return Dots(traffic.places, *by_dot, self._key(caption), traffic.between_dots)

    def _discs(self, traffic: Traffic) -> Discs:
        from nac_graph.plotting.map import MOST_DISCS, Discs

        k, n_filled = len(self.names), np.count_nonzero(self.sizes)
        shown = np.argsort(-self.sizes, kind="stable")[: min(n_filled, MOST_DISCS)]
        ends = self.labels[traffic.sources], self.labels[traffic.targets]
        links = sparse.csr_array((traffic.weights, ends), (k, k))[shown][:, shown]
        which = f"each {self.run._terms.unit}"
        if len(shown) < n_filled:
            which = f"the {len(shown)} largest of {self.run.clusters(k)}"
        lines = " Lines are the heaviest traffic." if len(ends[0]) else ""
        key = self._key(f"A disc for {which}, by size.{lines}")
        sizes = (f"{size:,} {self.run._terms.members}" for size in self.sizes)
        notes = [note or size for note, size in zip(key.notes, sizes, strict=True)]
        key = key._replace(notes=notes, doubt=f"{key.doubt} (the white rims)")
        shares = self._count(self._is_doubtful) / self.sizes.clip(1)
        return Discs(shown, self.sizes, shares, sparse.triu(links + links.T, 1, "coo"), key)
