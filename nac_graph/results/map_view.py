"""The map of one partition: what is drawn where, and the words on it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.clustering.labels import commonest
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import Attribute
from nac_graph.results.map_data import NO_TRAFFIC, MapData, Traffic
from nac_graph.results.map_options import colouring, coordinates, renamed
from nac_graph.results.run import Run
from nac_graph.results.wording import listed
from nac_graph.split_tests.evidence import DISTINCT

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart
    from nac_graph.plotting.map import Discs, Dots
    from nac_graph.plotting.map_names import Key
    from nac_graph.plotting.shading import Shading

_MOST_DOTS = 100_000  # at a user's own positions


@dataclass(frozen=True, eq=False)
class MapView:
    """`names`, `signs` and `verdicts` are by label. The fields with defaults are choices.

    Attributes:
        doubt: What a hollow dot means.
        places: Two coordinates for each node.
        disc_places: The same for each community.
        shade: The attribute to colour by.
        discs: The communities that may get a disc, if not the largest.
    """

    run: Run
    data: MapData | None
    nodes: Sequence[Hashable]
    labels: Array
    is_doubtful: Array
    names: Sequence[Hashable]
    signs: Sequence[Sequence[str]]
    verdicts: Sequence[str] | None
    doubt: str
    places: Array | None = None
    disc_places: Array | None = None
    shade: Attribute | None = None
    discs: Array | None = None

    @cached_property
    def sizes(self) -> Array:
        return self._count(self.labels >= 0)

    def _count(self, chosen: Array) -> Array:
        return np.bincount(self.labels[chosen], minlength=len(self.names))

    def customised(self, positions: Any, color_by: Any, names: Any) -> MapView:
        """With the arguments of `plot_map`."""
        view, attributes = self, (self.data and self.data.attributes) or ()
        if positions is not None and self._are_of_discs(positions):
            view = replace(view, disc_places=coordinates(positions, self.names, ()))
        elif positions is not None:
            view = replace(view, places=coordinates(positions, self.nodes, attributes))
        if color_by is not None:
            shade = colouring(color_by, self.nodes, attributes)
            view = replace(view, shade=shade, is_doubtful=np.zeros_like(self.is_doubtful))
        if names is not None:
            view = replace(view, names=renamed(self.names, names))
        return view

    def _are_of_discs(self, positions: Any) -> bool:
        if self.has_dots or not isinstance(positions, Mapping):
            return False
        return set(positions) == {self.names[label] for label in self.shown_discs}

    def positions(self) -> dict[Hashable, tuple[float, float]]:
        names: Sequence[Hashable] = self.names
        if self.has_dots:
            drawn, places = self.dots()
            names = (
                self.nodes if len(set(self.nodes)) == len(self.nodes) else range(len(self.nodes))
            )
        else:
            drawn, places = self.shown_discs, self.scene.places[self.shown_discs]
        return {
            names[at]: (x, y) for at, (x, y) in zip(drawn.tolist(), places.tolist(), strict=True)
        }

    def chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.map import SIZE

        return Chart(self.scene.draw, SIZE)

    @cached_property
    def scene(self) -> Dots | Discs:
        if self.has_dots:
            return self._dotted()
        return self._discs((self.data and self.data.traffic) or NO_TRAFFIC)

    @property
    def has_dots(self) -> bool:
        if self.places is not None or self.data is None:
            return self.places is not None
        return self.data.traffic is None or len(self.data.traffic.nodes) > 0

    def dots(self) -> tuple[Array, Array]:
        """The nodes that get one, and where."""
        if self.places is None:
            assert self.data is not None
            cloud, traffic = self.data.cloud, self.data.traffic or NO_TRAFFIC
            return (cloud.rows, cloud.places) if cloud else (traffic.nodes, traffic.places)
        nodes = np.flatnonzero((self.labels >= 0) & np.isfinite(self.places).all(axis=1))
        if not len(nodes):
            raise InputError("positions places none of the labelled nodes. Check their names.")
        nodes = np.sort(np.random.default_rng(0).permutation(nodes)[:_MOST_DOTS])
        return nodes, self.places[nodes]

    def _key(self, caption: str) -> Key:
        from nac_graph.plotting.map_names import Key

        # A number beside a number would read as part of the name.
        notes = [
            signs[0] if signs and str(name).isdecimal() and not signs[0].isdecimal() else ""
            for name, signs in zip(self.names, self.signs, strict=True)
        ]
        if (verdicts := self.verdicts) is not None and set(verdicts) != {DISTINCT}:
            distinct = list(compress(self.names, np.array(verdicts) == DISTINCT))
            caption += f"\nDistinct communities: {listed(distinct) if distinct else 'none'}."
        return Key(self.names, notes, self.doubt, caption)

    def _dotted(self) -> Dots:
        from nac_graph.plotting.map import Dots
        from nac_graph.plotting.shading import Shading

        (nodes, places), n_all, links = self.dots(), self.sizes.sum(), None
        cloud, traffic = (self.data.cloud, self.data.traffic) if self.data else (None, None)
        which = f"{len(nodes):,} of the {n_all:,}" if len(nodes) < n_all else f"The {n_all:,}"
        which, where = f"{which} {self.run._terms.members}", ", by t-SNE; alike ones lie close"
        if traffic and len(traffic.nodes):
            which += " and a sample of their edges" if traffic.is_sampled else " and their edges"
            links, where = traffic.among(nodes), "; well linked ones lie close"
        if self.places is not None or (cloud and cloud.is_own):
            where = ", at your own coordinates"
        shade = self.shade and Shading(*self.shade.take(nodes))
        by_dot = self.labels[nodes], self.is_doubtful[nodes]
        return Dots(places, *by_dot, self._key(f"{which}{where}."), links, shade)

    @property
    def shown_discs(self) -> Array:
        from nac_graph.plotting.map import MOST_DISCS

        largest = np.argsort(-self.sizes, kind="stable")[:MOST_DISCS]
        discs = largest if self.discs is None else self.discs
        return discs[self.sizes[discs] > 0]

    def _disc_shading(self, attribute: Attribute) -> Shading:
        """Each disc's mean, or its commonest level."""
        from nac_graph.plotting.shading import Shading

        is_known, values = attribute.is_known & (self.labels >= 0), np.full(len(self.names), np.nan)
        present, labels = np.unique(self.labels[is_known], return_inverse=True)
        known = attribute.values[is_known]
        if len(present) and attribute.levels is None:
            values[present] = np.bincount(labels, known) / np.bincount(labels)
        elif len(present):
            values[present] = commonest(labels, known.astype(int))[0]
        title = f"{'Mean' if attribute.levels is None else 'Commonest'} {attribute.name}"
        return Shading(title, values[self.shown_discs], attribute.levels, has_shapes=False)

    def _discs(self, traffic: Traffic) -> Discs:
        from nac_graph.plotting.map import Discs

        k, n_filled = len(self.names), np.count_nonzero(self.sizes)
        shown = self.shown_discs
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
        shares = self._count(self.is_doubtful) / self.sizes.clip(1)
        links = sparse.triu(links + links.T, 1, "coo")
        shading = self.shade and self._disc_shading(self.shade)
        return Discs(shown, self.sizes, shares, links, key, shading, self.disc_places)
