"""The one rule by which labels, batches and sides find their nodes.

What carries ids goes by them, and only a bare sequence goes by position. Ids are read both as names
and as positions, and the reading that covers every node is taken. If both do, they must agree.
"""

import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.network import Side
from nac_graph.runtime.passes import is_dask

NAMES, POSITIONS = "names", "positions"
_KEPT = POSITIONS, NAMES  # by whether the ids are the names exactly
_NUMPY_SCALARS = np.integer, np.floating, np.bool_, np.str_
_WHOLE_FLOAT = re.compile(r"(?<=\d)\.0+$")


class _Absent:
    """Stands for a node that the ids leave out, which is not one whose value is missing."""


@dataclass(frozen=True)
class Readings:
    """A value for each node in either reading, or None for a reading that is out of the question.

    `kept` is the one that the first release chose, and that its calls therefore keep. `example` is
    one of the ids, for errors.
    """

    by_name: list[Any] | None
    by_position: list[Any] | None
    kept: str | None = None
    example: Hashable = None

    def settled(self, side: Side, needed: Array, name: str, doubts: list[str] | None) -> list[Any]:
        """Without a list of `doubts` to add to, a doubt is refused."""
        found = [as_list(each) for each in (self.by_name, self.by_position) if each is not None]
        if not found:
            raise self._unmatched(side, name)
        nodes = np.flatnonzero(needed).tolist()
        found = [
            reading for reading in found if all(reading[n] is not _Absent for n in nodes)
        ] or found[:1]
        differing = (n for n in nodes if repr(found[0][n]) != repr(found[1][n]))
        if len(found) == 2 and (node := next(differing, None)) is not None:
            doubt = (
                f"The ids in {name} could be node names or positions, and the two readings differ: "
                f"{side.names[node]!r} gets {found[0][node]!r} by name and {found[1][node]!r} by "
                "position."
            )
            for_names = (
                f"pass a dict with keys such as {side.names[node]!r}, or title that column of a "
                "file 'node'"
                if side.former_names is None
                else "first set graph.vs['name'] = graph.vs['_nx_name'], and pass a dict"
            )
            remedy = f"For names, {for_names}. For positions, pass only the values, in node order."
            if doubts is None or self.kept is None:
                raise InputError(f"{doubt} {remedy}")
            doubts.append(f"{doubt} They were read as {self.kept}. {remedy}")
            found = [found[self.kept == POSITIONS]]
        return [None if value is _Absent else value for value in found[0]]

    def _unmatched(self, side: Side, name: str) -> InputError:
        first = side.names[0]
        if len(set(side.names)) < len(side.names):
            cause = (
                f"Some nodes share a name, such as {Counter(side.names).most_common(1)[0][0]!r}."
            )
            return InputError(f"{cause} Pass one label for each, in node order.")
        # Ids that are other names come in an order of their own, so positions would mislabel.
        are_numbers = isinstance(self.example, numbers.Integral | None)
        return InputError(
            f"{name} names none of the nodes: it has {self.example!r}, and the data has "
            f"{first!r}. Spell the names alike"
            f"{', or pass one label for each, in node order' * are_numbers}."
        )


def readings_of(given: Any, side: Side, name: str) -> Readings:
    """From any form in which a user gives a value for each node."""
    if isinstance(given, Readings):
        return given
    if hasattr(given, "_annotation"):
        side = _as_named_by(given, side)
        given = _of_result(given, side, name)
    given = loaded(given)
    if side.former_names is None or isinstance(given, str):
        return _readings(given, side, name)
    by_number = _readings(given, side, name)
    named = _readings(given, replace(side, names=side.former_names), name)
    if named.by_name is None:
        return by_number
    if not all(isinstance(former, numbers.Integral) for former in side.former_names):
        return named
    return Readings(named.by_name, by_number.by_name or by_number.by_position, POSITIONS)


def loaded(given: Any) -> Any:
    """A lazily read column or table of an AnnData, or a Dask array, in memory."""
    if hasattr(given, "to_series") and getattr(given, "dims", None):
        return given.compute().to_series()
    if hasattr(given, "to_memory") and hasattr(given, "columns"):
        return given.to_memory()
    return given.compute() if is_dask(given) else given


def _as_named_by(result: Any, side: Side) -> Side:
    """A result knows whether it calls a converted graph's nodes by position or by former name."""
    if side.former_names is None:
        return side
    names = side.names if result.run.has_former_names else side.former_names
    own = list(result._annotation().sides[0].names)
    is_unclear = not result.run.has_former_names and own == list(range(len(own)))
    return side if is_unclear else replace(side, names=names, former_names=None)


def _of_result(result: Any, side: Side, name: str) -> Any:
    """Its labels as a Series. Of a biclustering, those of the side that has these names."""
    import pandas

    sides, names = result._annotation().sides, list(side.names)
    fitting = [each for each in sides if list(each.names) == names]
    fitting = fitting or [each for each in sides if not set(names).isdisjoint(each.names)]
    if len(sides) > 1 and len(fitting) != 1:
        raise InputError(
            f"{name} is a biclustering, and the names do not show which side is meant. Pass its "
            "row_labels or its column_labels."
        )
    (own,) = fitting or sides
    index = pandas.Index(list(own.names), object, tupleize_cols=False)
    return pandas.Series(own.named_labels(), index, object)


def _readings(given: Any, side: Side, name: str) -> Readings:
    if isinstance(given, str):
        if given not in side.attributes:
            raise InputError(
                f"{name}={given!r} is not an attribute of the data. Use one of "
                f"{list(side.attributes)}, or pass the labels themselves."
            )
        return Readings(as_list(side.attributes[given]), None)
    if hasattr(given, "index") and hasattr(given, "iloc"):
        return _of_series(given, side, name) if given.ndim == 1 else _of_frame(given, side, name)
    if hasattr(given, "membership"):
        return _of_clustering(given, side, name)
    if isinstance(given, Mapping):
        return _of_mapping(given, side)
    if not isinstance(given, Iterable):
        raise InputError(
            f"{name} is a {type(given).__name__}. Pass an array, a mapping from node to label, a "
            "list of node sets or an attribute name."
        )
    items = as_list(given)
    if items and not isinstance(given, np.ndarray):
        if all(isinstance(item, Set | list | np.ndarray) for item in items):
            return _of_communities(items, side, name)
        # As many tuples as nodes are each a label.
        if all(isinstance(item, tuple | range) for item in items) and not _in_order(items, side):
            return replace(_of_communities(items, side, name), kept=None)
    return _of_sequence(items, side, name)


def as_list(values: Any) -> list[Any]:
    """With Python's numbers in place of numpy's, which no graph file or JSON can hold."""
    items = values.tolist() if hasattr(values, "tolist") else list(values)
    if not any(issubclass(kind, _NUMPY_SCALARS) for kind in set(map(type, items))):
        return items
    return [item.item() if isinstance(item, _NUMPY_SCALARS) else item for item in items]


def as_text(name: Hashable) -> str:
    """What `7`, `7.0` and `"7"` share. Ids change type on their way through files."""
    text = name.decode(errors="replace") if isinstance(name, bytes) else str(name)
    return _WHOLE_FLOAT.sub("", text)


def by_name(values: Mapping[Any, Any], names: Sequence[Hashable]) -> list[Any] | None:
    """By the names themselves or, if that finds more, by their text."""
    if len(set(names)) < len(names):
        return None
    found = [values.get(name, _Absent) for name in names]
    if n_absent := sum(value is _Absent for value in found):
        texts, wanted = {as_text(id): value for id, value in values.items()}, [*map(as_text, names)]
        retyped = [texts.get(text, _Absent) for text in wanted]
        is_clear = len(texts) == len(values) and len(set(wanted)) == len(names)
        if is_clear and sum(value is _Absent for value in retyped) < n_absent:
            return retyped
    return found if n_absent < len(names) else None


def places_by_name(names: Sequence[Hashable], among: Sequence[Hashable]) -> Array:
    """Where each of the `names` is `among` the others, by the rule of `by_name`; or -1."""
    found = by_name(dict(zip(among, range(len(among)), strict=True)), names) or [-1] * len(names)
    return np.array([-1 if place is _Absent else place for place in found], np.int64)


def _by_number(values: Mapping[Any, Any], side: Side) -> list[Any] | None:
    if not all(isinstance(id, numbers.Integral) for id in values):
        return None
    positions = range(len(side.names)) if side.positions is None else side.positions.tolist()
    return [values.get(position, _Absent) for position in positions]


def _in_order(values: list[Any], side: Side) -> list[Any] | None:
    if len(values) == len(side.names):
        return values
    if side.positions is not None and len(values) == side.n_in_graph:
        return [values[position] for position in side.positions]
    return None


def _of_sequence(values: list[Any], side: Side, name: str) -> Readings:
    if (found := _in_order(values, side)) is None:
        raise InputError(
            f"{name} has {len(values):,} entries, but there are {len(side.names):,} to label. "
            "Give one label for each, in order."
        )
    return Readings(None, found)


def _of_mapping(values: Mapping[Any, Any], side: Side) -> Readings:
    """Keys are names, unless they had to be retyped, as those of `dict(enumerate(x))` would."""
    named, names = by_name(values, side.names), set(side.names)
    is_retyped = named is not None and names.isdisjoint(values)
    may_be_positions = is_retyped or len(names) < len(side.names)
    by_position = _by_number(values, side) if may_be_positions else None
    return Readings(named, by_position, example=next(iter(values), None))


def _of_communities(communities: list[Any], side: Side, name: str) -> Readings:
    labels: dict[Hashable, int] = {}
    for label, members in enumerate(communities):
        for node in as_list(members):
            if labels.setdefault(node, label) != label:
                raise InputError(
                    f"{name} puts {node!r} in two communities. Give each node exactly one."
                )
    named, is_exact = by_name(labels, side.names), not set(side.names).isdisjoint(labels)
    is_sure = named is not None and is_exact and side.by_name_only
    by_position = None if is_sure else _by_number(labels, side)
    return Readings(named, by_position, _KEPT[is_exact], next(iter(labels), None))


def _of_clustering(clustering: Any, side: Side, name: str) -> Readings:
    """igraph's, whose graph may have the same vertices in another order."""
    graph, labels = getattr(clustering, "graph", None), list(clustering.membership)
    titles = set() if graph is None else set(graph.vertex_attributes())
    is_by_position = isinstance(side.names, range) or side.positions is not None
    title = "name" if "name" in titles or is_by_position else "_nx_name"  # from Graph.from_networkx
    if graph is None or title not in titles:
        return _of_sequence(labels, side, name)
    values = dict(zip(graph.vs[title], labels, strict=True))
    if len(values) < len(labels) or (named := by_name(values, side.names)) is None:
        return _of_sequence(labels, side, name)
    is_sure = not isinstance(side.names, range) and not any(value is _Absent for value in named)
    return Readings(named, None if is_sure else _in_order(labels, side), POSITIONS)


def _of_series(series: Any, side: Side, name: str) -> Readings:
    ids, values, names = series.index.tolist(), as_list(series), list(side.names)
    if ids == names:
        return Readings(values, None)
    is_default, is_exact = ids == list(range(len(ids))), set(ids) == set(names)
    is_numbered = names == list(range(len(names)))
    if len(lookup := dict(zip(ids, values, strict=True))) < len(ids):
        if is_numbered:
            return _of_sequence(values, side, name)
        raise InputError(f"The index of {name} repeats a name. Pass its values, in node order.")
    from_one = range(1, len(names) + 1)  # as R and MATLAB count
    counts_from_one = is_numbered and set(map(as_text, ids)) == set(map(str, from_one))
    named = by_name(lookup, from_one if counts_from_one else names)
    is_whole = named is not None and not any(value is _Absent for value in named)
    if is_default:
        may_be_order = series.index.name is None or not is_whole
    else:  # a bare matrix has no names, so the index may be one that it lost
        is_bare = isinstance(side.names, range)
        may_be_order = is_numbered and not is_exact and (is_bare or counts_from_one or not is_whole)
    if may_be_order and named is None:
        return _of_sequence(values, side, name)
    by_position = _in_order(values, side) if may_be_order else None
    return Readings(named, by_position, _KEPT[is_exact], ids[0] if ids else None)


def _of_frame(frame: Any, side: Side, name: str) -> Readings:
    if frame.shape[1] != 1:
        raise InputError(
            f"{name} is a DataFrame of {frame.shape[1]} columns. Pass one of them, with the node "
            "names as its index: frame.set_index(NAMES)[LABELS]."
        )
    return replace(_of_series(frame.iloc[:, 0], side, name), kept=None)


def of_numbered_rows(ids: Sequence[str], values: list[Any], side: Side) -> Readings:
    """A file whose rows are numbered by pandas or R, in numbers that may also be names."""
    named = by_name(dict(zip(ids, values, strict=True)), side.names)
    return Readings(named, _in_order(values, side), NAMES)
