"""What a result hands to the plugin that writes it back."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.matching import as_list


@dataclass(frozen=True)
class LabelledSide:
    """Labels for the rows or the columns.

    Attributes:
        axis: `"rows"` or `"columns"`. The nodes of a one-sided graph are rows.
        names: The names, as they were in the data.
        labels: 0 to K - 1, and -1 for what was set aside as empty.
        positions: Where each sits among the nodes of a bipartite graph, or None.
        levels: A tree's labels at each of its levels, by K.
        confidence: For each, the chance that its label is right, or None.
        label_names: What each label is called, if it is more than a number.
        extras: Further values for each, by title. They are None where the label is -1.
        module_scores: For the rows of a biclustering, rows x modules; or None.
    """

    axis: str
    names: Sequence[Hashable]
    labels: Array
    positions: Array | None = None
    levels: Mapping[int, Array] = field(default_factory=dict)
    confidence: Array | None = None
    label_names: Sequence[Hashable] | None = None
    extras: Mapping[str, Sequence[Hashable]] = field(default_factory=dict)
    module_scores: Array | None = None

    def named_labels(self) -> list[Hashable]:
        """Each one's label, by name if it has one, and None in place of -1."""
        names = [*(self.label_names or range(self.labels.max() + 1)), None]
        return [names[label] for label in self.labels.tolist()]

    def named_columns(self, key: str) -> dict[str, Sequence[Hashable]]:
        """If labels have names: those under `key`, and the extras under titles that start so."""
        if self.label_names is None:
            return {}
        extras = {f"{key}_{title}": values for title, values in self.extras.items()}
        return {key: self.named_labels(), **extras}

    def node_attributes(self, key: str) -> dict[str, Sequence[Hashable]]:
        """What a graph gets besides its numbered labels, in types that graph files can hold.

        None stands for no value.
        """
        columns: dict[str, Sequence[Hashable]] = {
            f"{key}_k{k}": labels.tolist() for k, labels in self.levels.items()
        }
        if self.confidence is not None:
            columns[f"{key}_confidence"] = [
                None if np.isnan(x) else x for x in self.confidence.tolist()
            ]
        return columns | {title: _of_one_type(x) for title, x in self.named_columns(key).items()}

    def spread_over(self, names: Sequence[Hashable], *, may_lack: bool = False) -> "LabelledSide":
        """The same for a target that has these names, and perhaps more, in any order.

        It must have them all, unless it `may_lack` some.
        """
        if self._is_in_order_of(names) and not (may_lack and list(names) != list(self.names)):
            return self
        place_of = {name: place for place, name in enumerate(self.names)}
        places = np.array([place_of.get(name, -1) for name in names], int)
        if may_lack and len(place_of) < len(self.names):
            places[:] = -1  # a repeated name could get the label of its namesake
        if not may_lack and not np.array_equal(
            np.sort(places[places >= 0]), np.arange(len(self.names))
        ):
            known = set(names)
            absent = next((name for name in self.names if name not in known), None)
            cause = "names repeat" if absent is None else f"it has none called {absent!r}"
            raise InputError(
                f"The result's {len(self.names):,} {self.axis} are not the target's "
                f"{len(names):,}, nor some of them: {cause}. Write to the object that was "
                "analysed, or to one that has each of its names once."
            )

        def spread(values: Array, fill: float) -> Array:
            return np.concatenate([values, np.full((1, *values.shape[1:]), fill)])[places]

        scores = self.module_scores

        return replace(
            self,
            names=names,
            labels=spread(self.labels, -1),
            levels={k: spread(labels, -1) for k, labels in self.levels.items()},
            confidence=None if self.confidence is None else spread(self.confidence, np.nan),
            module_scores=None if scores is None else spread(scores, np.nan),
            extras={
                title: list(map([*values, None].__getitem__, places))
                for title, values in self.extras.items()
            },
        )

    def _is_in_order_of(self, names: Sequence[Hashable]) -> bool:
        unnamed = list(self.names) == list(range(len(self.names)))
        return len(names) == len(self.names) and (unnamed or list(names) == list(self.names))

    def check_names(self, names: Sequence[Hashable]) -> None:
        """Refuse a target whose names are not the ones that were analysed."""
        if not self._is_in_order_of(names):
            raise InputError(
                f"The result's {len(self.names):,} {self.axis} are not the target's "
                f"{len(names):,}, in the same order. Write to the object that was analysed."
            )


def _of_one_type(values: Sequence[Hashable]) -> list[Hashable]:
    """Graph files give an attribute one plain type, so tuples and mixtures become text."""
    values = as_list(values)
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 and kinds <= {bool, int, float, str}:
        return values
    texts = {value: str(value) for value in values}
    if len(set(texts.values())) < len(texts):  # 1 and "1" must stay apart
        texts = {value: repr(value) for value in values}
    return [None if value is None else texts[value] for value in values]


@dataclass(frozen=True)
class Annotation:
    """Labels for one side or both, and how they came about.

    Attributes:
        sides: The rows, the columns or both.
        summary: The result's headline values, as plain scalars.
        weight: The edge attribute that was analysed, or None.
        layer: The layer that was analysed, or None.
        has_former_names: Whether the names are positions, in a graph that was converted from one
            with other names.
    """

    sides: tuple[LabelledSide, ...]
    summary: Mapping[str, str | int | float | bool]
    weight: str | None = None
    layer: str | None = None
    has_former_names: bool = False

    def extra_attributes(self, key: str) -> list[str]:
        """The titles of the sides' `node_attributes`, without the key that they start with."""
        titles = dict.fromkeys(title for side in self.sides for title in side.node_attributes(key))
        return [title.removeprefix(f"{key}_") for title in titles if title != key]

    def shifted_labels(self) -> list[Array]:
        """Each side's labels, numbered so that no row shares a cluster with a column."""
        shifted, offset = [], 0
        for side in self.sides:
            shifted.append(side.labels + offset * (side.labels >= 0))
            offset += int(side.labels.max()) + 1
        return shifted
