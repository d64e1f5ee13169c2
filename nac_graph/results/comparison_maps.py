"""The maps of several networks, with one layout and one set of colours."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.results.map_data import NO_TRAFFIC, MapData, Traffic
from nac_graph.results.map_view import MapView

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart
    from nac_graph.plotting.looks import Look
    from nac_graph.plotting.map import Discs, Dots

_MOST_PANELS = 9


@dataclass(frozen=True, eq=False)
class ComparisonMaps:
    """`overview` is the map of the sum, in which every community of any network has some nodes."""

    overview: MapView
    networks: Sequence[Hashable]
    labels_by_network: Array
    traffics: Sequence[Traffic]

    @classmethod
    def of(
        cls, shared: MapView, networks: Sequence[Hashable], labels_by_network: Array,
        traffics: Sequence[Traffic],
    ) -> ComparisonMaps:  # fmt: skip
        """From the map of the shared partition."""
        k, highest = len(shared.names), labels_by_network.max(axis=0)
        labels, n_labels = np.where(highest >= k, highest, shared.labels), max(k, highest.max() + 1)
        for label in np.setdiff1d(range(n_labels), labels):  # all its members also have another
            is_member = (shared.labels == label) | (labels_by_network == label).any(axis=0)
            labels[np.flatnonzero(is_member)[::2]] = label
        signs = [*shared.signs, *[()] * (n_labels - k)]
        overview = replace(shared, labels=labels, names=range(n_labels), signs=signs)
        if not overview.has_dots:  # the sum's links know nothing of the labels from k on
            data = replace(shared.data or MapData(), traffic=_all(traffics))
            overview = replace(overview, data=data)
        return cls(overview, networks, labels_by_network, traffics)

    def customised(self, positions: Any, color_by: Any, names: Any) -> ComparisonMaps:
        return replace(self, overview=self.overview.customised(positions, color_by, names))

    @property
    def looks(self) -> list[Look]:
        return self.overview.scene.looks

    @cached_property
    def _shown(self) -> Array:
        n = len(self.networks)
        return np.linspace(0, n - 1, min(n, _MOST_PANELS)).round().astype(int)

    @property
    def caption(self) -> str:
        view = self.overview
        parts = ["Each network's own edges and communities, on one layout."]
        if not view.has_dots:
            parts.append("A community is a disc, by size.")
        if view.is_doubtful.any():
            parts.append(f"Nodes that moved are {'hollow' if view.has_dots else 'the white rims'}.")
        if len(self._shown) < len(self.networks):
            parts.append(f"These are {len(self._shown)} of the {len(self.networks):,}.")
        return " ".join(parts)

    def chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.panels import draw_panels, panels_size

        scenes, names = list(map(self._scene, self._shown)), [self.networks[t] for t in self._shown]
        titles = [name if isinstance(name, str) else f"Network {name}" for name in names]
        return Chart(partial(draw_panels, scenes, titles, self.caption), panels_size(len(scenes)))

    def _scene(self, t: int) -> Dots | Discs:
        overview, labels = self.overview, self.labels_by_network[t]
        view = replace(overview, data=MapData(self.traffics[t]), labels=labels, verdicts=None)
        view = replace(view, is_doubtful=overview.is_doubtful & (labels >= 0))
        if overview.has_dots:
            (drawn, of_drawn), places = overview.dots(), np.full((len(labels), 2), np.nan)
            places[drawn] = of_drawn
            view = replace(view, places=places)
        else:
            view = replace(view, discs=overview.shown_discs, disc_places=overview.scene.places)
        key = view.scene.key._replace(notes=[""] * len(view.names))  # a panel has no room for them
        return replace(view.scene, key=key, given_looks=self.looks)


def _all(traffics: Sequence[Traffic]) -> Traffic:
    """The links of large graphs, together."""
    links = ((each.sources, each.targets, each.weights) for each in traffics)
    sources, targets, weights = map(np.concatenate, zip(*links, strict=True))
    return replace(NO_TRAFFIC, sources=sources, targets=targets, weights=weights)
