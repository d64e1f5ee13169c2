"""Columns of numbers that are no counts: ids, times, lengths, scores and metadata.

Files and DataFrames are screened alike. A title is not enough, since `year` is also a term in
documents and `Age` a gene, so the other titles and the values have a say.
"""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.wording import quoted
from nac_graph.readers.tables.cells import name_pattern
from nac_graph.readers.tables.vocabulary import (
    may_name_a_fact,
    names_a_fact,
    names_a_total,
    names_an_id,
)

_WIDE = 50  # columns; among more, some gene or term is bound to have a fact's name
_MOST_KEYS = 4
_FEWEST_IN_A_SERIES = 3
_FEWEST_TO_SHOW_A_RUN = 5
_OUT_OF_SCALE = 10  # times the mean of any other column


class Advice(NamedTuple):
    """Sentences that tell the user how to settle a row or column. `{0!r}` stands for its name."""

    to_count: str
    to_leave_out: str

    def either(self, title: str) -> str:
        return f"{self.to_leave_out} {self.to_count}".format(title)


FOR_FILES = Advice("To count {0!r}, pass keep={0!r}.", "To leave it out, pass ignore={0!r}.")


def series_of(titles: Sequence[str]) -> str | None:
    """The pattern that most titles share, such as `S#`."""
    ((pattern, count),) = Counter(map(name_pattern, titles)).most_common(1) or [(None, 0)]
    return pattern if count >= max(_FEWEST_IN_A_SERIES, len(titles) / 2) else None


def find_strays(
    titles: Sequence[str], values: Callable[[int], Array], kept: Container[str], advice: Advice
) -> list[int]:
    """The places of the columns to set aside. One that could be either is refused.

    Args:
        titles: Of the columns that hold numbers.
        values: The numbers at the top of the column at a place.
        kept: Titles that are surely counts.
        advice: How the user settles a column.
    """
    is_wide = len(titles) > _WIDE
    named = _at_the_sides(titles) if is_wide else range(len(titles))
    keys = _keys_before_an_id(titles, values)
    named = [at for at in named if names_a_fact(titles[at]) and titles[at] not in kept]
    named += [at for at in keys if at not in named and titles[at] not in kept]
    rest = sorted(set(range(len(titles))) - set(named))
    series = series_of([titles[at] for at in rest])
    patterns = {
        pattern
        for pattern, count in Counter(map(name_pattern, titles)).items()
        if pattern and count > 1
    }
    odd = [at for at in rest if series and name_pattern(titles[at]) not in patterns]
    odd = [at for at in odd if titles[at] not in kept] if len(odd) <= _WIDE else []
    if not named and not odd:
        return []
    usual = sorted(set(rest) - set(odd))
    scale = max((_mean(values(at)) for at in usual[:: 1 + len(usual) // _WIDE]), default=0)
    are_terms = is_wide and np.mean([title.isalpha() and title.islower() for title in titles]) > 0.8
    found = []
    for at in sorted([*named, *odd]):
        title, is_unlike = titles[at], _is_unlike_counts(values(at), scale)
        if at in odd:
            is_stray, is_unclear = may_name_a_fact(title), is_unlike and not is_wide
            is_unclear &= not names_a_total(title)  # its values are checked later
        else:
            is_stray, is_unclear = bool(series) or is_unlike or not title.isalpha(), not are_terms
        if is_stray or at in keys:
            found.append(at)
        elif is_unclear:
            doubt = f"Column {quoted(title)} could hold counts, or a fact about each row."
            raise InputError(f"{doubt} {advice.either(title)}")
    return found


def _keys_before_an_id(titles: Sequence[str], values: Callable[[int], Array]) -> list[int]:
    """Sorted columns up to one of ids, as a field of view precedes the number of a cell in it."""
    last = max([0, *(at for at, title in enumerate(titles[:_MOST_KEYS]) if names_an_id(title))])
    keys = [at for at in range(last) if values(at).any() and (np.diff(values(at)) >= 0).all()]
    return [*keys, last] if keys and len(keys) == last else []


def _at_the_sides(titles: Sequence[str]) -> list[int]:
    places = range(len(titles))
    runs = (
        takewhile(lambda at: names_a_fact(titles[at]), order) for order in (places, places[::-1])
    )
    return sorted({at for run in runs for at in run})


def _mean(values: Array) -> float:
    return float(np.nansum(values) / max(len(values), 1))


def _is_unlike_counts(values: Array, scale: float) -> bool:
    values = values[~np.isnan(values)]
    if not len(values):
        return True
    is_running = len(values) >= _FEWEST_TO_SHOW_A_RUN and (np.diff(values) == 1).all()
    is_large = values.min() > scale and values.mean() > _OUT_OF_SCALE * scale
    return bool(is_running or is_large or values.min() < 0)
