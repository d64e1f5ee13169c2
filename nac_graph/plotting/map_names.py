"""The names on a map. They stand by the communities, so that nobody has to match colours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from nac_graph._types import Array
from nac_graph.plotting.looks import Look
from nac_graph.plotting.style import LITERAL, short_name

FONT = 9.5  # points
_MOST_NAMES, _MOST_WITH_NOTES, _MOST_TRIED = 40, 16, 100
_STEPS = np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (0, 2), (0, -2), (0, 3), (0, -3)])
_COST_OF_A_STEP = 0.04  # as if it hid this share of a community


class Key(NamedTuple):
    """The words on a map. `notes` follow the names of the communities where there is room."""

    names: Sequence[object]
    notes: Sequence[str]
    doubt: str
    caption: str


class Hidden(NamedTuple):
    """The circles that a name might hide, and what share of its community each is."""

    places: Array
    radii: Array
    labels: Array
    shares: Array

    def costs(self, spots: Array, half: Array) -> Array:
        """How much a name would hide at each spot. Within a disc that has room, it hides none."""
        apart = np.abs(spots[:, None] - self.places)
        is_touched = np.linalg.norm((apart - half).clip(0), axis=2) < 0.8 * self.radii
        is_within = (apart + half < self.radii[:, None]).all(axis=2) & ~apart.any(axis=2)
        return (is_touched & ~is_within) @ self.shares


def draw_names(
    centres: Array,
    sizes: Array,
    looks: Sequence[Look],
    key: Key,
    hidden: Hidden,
    scale: float,
    ax: Axes,
) -> None:
    """The largest go first, each where it hides least. `scale` is the points in a unit."""
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    taken, is_crowded = np.empty((0, 2, 2)), len(order) > _MOST_WITH_NOTES
    frame = np.array([ax.get_xlim(), ax.get_ylim()]).T
    for own in order[:_MOST_TRIED].tolist() if len(order) > 1 else ():
        note = f" · {short_name(key.notes[own], 14)}" if key.notes[own] and not is_crowded else ""
        text = short_name(key.names[own], 18) + note
        half = np.array([0.6 * len(text) + 0.5, 1.45]) * FONT / scale / 2
        steps = _STEPS[:5] if is_crowded else _STEPS  # further off, it could pass for another's
        spots = centres[own] + steps * (half + hidden.radii[hidden.labels == own].max())
        spots = spots.clip(frame[0] + half, frame[1] - half)
        costs = hidden.costs(spots, half) + _COST_OF_A_STEP * np.abs(steps).sum(axis=1)
        meets = np.abs(spots[:, None] - taken[:, 0]) < half + taken[:, 1]
        costs[meets.all(axis=2).any(axis=1)] = np.inf
        if costs.min() < (1 if is_crowded else np.inf) and len(taken) < _MOST_NAMES:
            x, y = spot = spots[costs.argmin()]
            tag = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": looks[own].colour}
            ax.text(x, y, text, size=FONT, ha="center", va="center", bbox=tag, **LITERAL)
            taken = np.append(taken, [[spot, half]], axis=0)
