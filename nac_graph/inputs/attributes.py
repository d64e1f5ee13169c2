"""The nodes' attributes, such as a dorm or an age, from any form in which a user gives them."""

import numbers
import re
from collections.abc import Hashable, Iterable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.matching import Readings, as_list, loaded, readings_of
from nac_graph.inputs.network import Side
from nac_graph.inputs.partitions import is_missing

FEW_LEVELS = 12  # whole numbers with no more values than this are always categories
_NODES_PER_LEVEL = 4  # with more values, they must repeat this often on average
_OUR_LABELS = re.compile(r"nac(_k\d+|_confidence|_advice|_better|_score)?")


class Attribute(NamedTuple):
    """One attribute of every node.

    Attributes:
        name: Its title.
        values: Numbers or, if it has `levels`, their codes. NaN is unknown.
        levels: The categories, or None if it is numeric.
    """

    name: str
    values: Array
    levels: list[Hashable] | None

    def take(self, nodes: Array) -> "Attribute":
        return self._replace(values=self.values[nodes])

    @property
    def is_known(self) -> Array:
        return ~np.isnan(self.values)

    @property
    def n_distinct(self) -> int:
        """How many different values are known."""
        return len(np.unique(self.values[self.is_known]))

    def defect(self) -> str | None:
        """Why it can say nothing about groups of nodes, as the end of a sentence; or None."""
        known, n_distinct = self.values[self.is_known], self.n_distinct
        if n_distinct <= 1:
            return "is constant" if n_distinct else "has no known value"
        is_numbering = n_distinct == len(known) == np.ptp(known) + 1 and not (known % 1).any()
        if is_numbering or (self.levels is not None and n_distinct == len(known)):
            return "has a different value for each one, as an id does"
        return None

    def repeats(self, other: "Attribute") -> bool:
        """Whether the two divide the nodes alike or, if both are numeric, rank them alike."""
        if not np.array_equal(self.is_known, other.is_known):
            return False
        first, second = (
            np.unique(each.values[each.is_known], return_inverse=True)[1] for each in (self, other)
        )
        if (top := first.max(initial=0)) != second.max(initial=0):
            return False
        if self.levels is None and other.levels is None:
            return np.array_equal(first, second) or np.array_equal(first, top - second)
        return len(np.unique(first * (top + 1) + second)) == top + 1


def attribute_names(attributes: Any) -> tuple[str, ...] | None:
    """The names, if that is all that was passed."""
    names = [attributes] if isinstance(attributes, str) else attributes
    are_names = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    return tuple(names) if are_names else None


def read_attributes(
    given: Any, side: Side, kept: Array, keyword: str = "attributes", most_levels: int | None = None
) -> list[Attribute]:
    """Each attribute in `given`, with a value for every node of `side`, whether `kept` or not.

    Args:
        keyword: What errors call it.
        most_levels: As in `encode_attribute`.
    """
    columns = values_by_title(given, side, kept, keyword)
    return [encode_attribute(title, values, most_levels) for title, values in columns]


def values_by_title(
    given: Any, side: Side, kept: Array, keyword: str
) -> list[tuple[str, list[Any]]]:
    """The same, as they were given. The numbers of a categorical column become text."""
    found = []
    for title, column in _columns(loaded(given), side, keyword):
        column = loaded(column)
        name = keyword if title == keyword.removesuffix("s") else f"{keyword}[{title!r}]"
        values = readings_of(column, side, name).settled(side, kept, name, None)
        if getattr(getattr(column, "dtype", None), "name", "") == "category":
            values = [_category_name(value) for value in values]
        found.append((str(title), values))
    return found


def _category_name(category: Any) -> str | None:
    """None if it is unknown. pandas holds whole numbers as floats beside a NaN: 169.0 is "169"."""
    if category is None or category != category:
        return None
    return str(int(category) if isinstance(category, float) and category.is_integer() else category)


def own_attributes(side: Side, most: int | None = None) -> list[Attribute]:
    """The `most` first that hold single values, other than the labels that a result wrote there."""
    titles = [title for title in side.attributes if not _OUR_LABELS.fullmatch(str(title))]
    columns = ((str(title), as_list(side.attributes[title])) for title in titles[:most])
    return [
        encode_attribute(title, values)
        for title, values in columns
        if not _is_column(next((value for value in values if value is not None), None))
    ]


def _columns(given: Any, side: Side, keyword: str) -> list[tuple[Hashable, Any]]:
    """The title of each attribute, and its values in a form that `readings_of` takes."""
    noun = keyword.removesuffix("s")
    if given is None:
        return []
    if (names := names_among(given, side)) is not None:
        if unknown := [name for name in names if name not in side.attributes]:
            known = ", ".join(map(repr, list(side.attributes)[:20])) or "none"
            raise InputError(
                f"{keyword} names {unknown[0]!r}, but the rows' attributes here are {known}. "
                f"Pass the values, as {keyword}={{{unknown[0]!r}: values}}."
            )
        return [(name, name) for name in names]
    if hasattr(given, "to_frame"):
        return [(noun if given.name is None else given.name, given)]
    if hasattr(given, "columns") and hasattr(given, "items"):
        return list(given.items())
    if isinstance(given, Mapping):
        is_by_title = all(
            _is_column(value) or (isinstance(value, str) and value in side.attributes)
            for value in given.values()
        )
        return list(given.items()) if is_by_title else [(noun, given)]
    if not (isinstance(given, Sized) and hasattr(given, "__getitem__")) or isinstance(given, bytes):
        raise InputError(
            f"{keyword} cannot be this {type(given).__name__}. Pass names of the rows' "
            "attributes, a DataFrame, or a dict from each title to a value for each row."
        )
    items: Any = given
    if not len(items) or not _is_column(items[0]):
        return [(noun, given)]
    is_by_node = len(given) in (len(side.names), side.n_in_graph)
    columns = zip(*items, strict=False) if is_by_node else items
    return [
        (getattr(column, "name", None) or f"{noun} {number}", column)
        for number, column in enumerate(columns, 1)
    ]


def names_among(given: Any, side: Side) -> tuple[str, ...] | None:
    """The names of attributes, unless the strings are a value for each node."""
    if (names := attribute_names(given)) is None or isinstance(given, str):
        return names
    are_values = len(names) in (len(side.names), side.n_in_graph)
    return None if are_values and not set(names) <= set(side.attributes) else names


def _is_column(values: Any) -> bool:
    return isinstance(values, Iterable | Readings) and not isinstance(values, str | bytes)


def encode_attribute(name: str, values: list[Any], most_levels: int | None = None) -> Attribute:
    """Fractions are numeric, and text is categorical.

    Whole numbers may be codes or measurements. They are taken for categories if they have at most
    `most_levels` values, which by default means that they repeat a good deal. Levels of a
    measurement cost only precision, but a trend in codes would be wrong.
    """
    number_types = {
        kind
        for kind in set(map(type, values))
        if issubclass(kind, numbers.Real) and not issubclass(kind, bool)
    }
    # -1 is a missing label elsewhere, but a value like any other in a measurement.
    encoded = np.array(
        [value if type(value) in number_types else np.nan for value in values], float
    )
    encoded[np.isinf(encoded)] = np.nan
    is_text = np.array([type(value) not in number_types for value in values], bool)
    is_text[is_text] = [not is_missing(values[node]) for node in np.flatnonzero(is_text).tolist()]
    known = np.flatnonzero(is_text | ~np.isnan(encoded))
    if is_text.any():
        texts = [str(values[node]) for node in known.tolist()]
        # Numerals keep their order, so that "10" comes after "9".
        in_order = sorted(set(texts), key=lambda text: (len(text) * text.isdecimal(), text))
        codes = {text: code for code, text in enumerate(in_order)}
        encoded[known] = [codes[text] for text in texts]
        return Attribute(name, encoded, list(codes))
    distinct = np.unique(encoded[known])
    if most_levels is None:
        most_levels = max(FEW_LEVELS, len(known) // _NODES_PER_LEVEL)
    if len(distinct) > most_levels or (distinct % 1).any():
        return Attribute(name, encoded, None)
    encoded[known] = distinct.searchsorted(encoded[known])
    return Attribute(name, encoded, [int(value) for value in distinct])
