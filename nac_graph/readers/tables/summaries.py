"""Rows and columns that are no counts by what they hold: sums, proportions and codes for groups."""

import re
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from nac_graph.errors import InputError
from nac_graph.inputs.counts import as_csr
from nac_graph.inputs.derived import derived_rows
from nac_graph.inputs.group_codes import likely_codes, outermost
from nac_graph.inputs.network import Side
from nac_graph.inputs.remainder import METADATA, NOUNS, Remainder, as_dense
from nac_graph.inputs.wording import quoted
from nac_graph.readers.tables.cells import name_pattern
from nac_graph.readers.tables.strays import Advice, series_of
from nac_graph.readers.tables.vocabulary import may_name_a_fact, names_a_fact, names_a_total, plain

_LEFTOVER = re.compile(  # of HTSeq, and of STAR
    r"_*(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_FEWEST_TO_SHOW_A_SUM = 3  # terms, and places at which they are not 0


def without_summaries(
    rest: Remainder, kept: Container[str], advice: Advice, notes: list[str]
) -> tuple[Any, Side, Side]:
    """The matrix and its sides once no rule finds more. The arguments are as in `find_strays`.

    A sum may show only when its subtotals, or a code among its parts, are gone.
    """
    table, remarks = as_csr(rest.matrix), list[str]()
    titles = [list(map(_title, rest.side(axis).names)) for axis in (0, 1)]
    sides = [
        _Lines(axis, table.T if axis else table, titles[axis], kept, advice) for axis in (0, 1)
    ]
    # Other values are no counts, and are refused later by their cell.
    is_usable = table.nnz and 0 <= table.data.min() <= float(table.data.max()) < 2**53
    for axis, found, reason in _suspects(*sides, remarks=remarks) if is_usable else ():
        if places := [at for at in found if titles[axis][at] not in kept]:
            rest.set_aside(axis, places, reason)
            return without_summaries(rest, kept, advice, notes)
    notes += remarks
    return rest.matrix, rest.side(0), rest.side(1)


def _title(name: Any) -> str:
    is_margin = isinstance(name, tuple) and name and not any(name[1:])  # pandas', among levels
    return str(name[0] if is_margin else name)


class _Lines(NamedTuple):
    """The rows, or the columns as rows."""

    axis: int
    values: Any
    names: list[str]
    kept: Container[str]
    advice: Advice

    def leftovers(self) -> list[int]:
        found = [at for at, name in enumerate(self.names) if _LEFTOVER.fullmatch(name)]
        # Old versions of HTSeq wrote no underscores in front.
        return found and sorted(found + [at for at, n in enumerate(self.names) if n == "ambiguous"])

    def metadata(self, remarks: list[str]) -> Iterator[int]:
        """Those with a fact's name that hold a code or break a series. Other codes get a remark."""
        codes, series = likely_codes(self.values), series_of(self.names)
        for at in outermost(len(self.names)):
            is_unusual = at in codes or (series and name_pattern(self.names[at]) is None)
            if is_unusual and (names_a_fact(self.names[at]) or may_name_a_fact(self.names[at])):
                yield at
            elif codes.get(at) and self.names[at] not in self.kept:
                is_numeral = not self.axis and self.names[at].isdecimal()  # which names a column
                remedy = "" if is_numeral else self.advice.to_leave_out.format(self.names[at])
                remarks.append(
                    f"{self._the(at)} was counted, but looks like a code for groups. {remedy}"
                )

    def margins(self, remarks: list[str]) -> Iterator[int]:
        """The first or the last, if it is called a total and is at least the others' sum."""
        n, values = len(self.names), self.values.astype(float, copy=False)
        for at in (end for end in (n - 1, 0) if n >= 3 and self.names[end] not in self.kept):
            name, line = self.names[at], as_dense(values[[at]])[0]
            others, n_terms = values.sum(axis=0) - line, np.count_nonzero(values.sum(axis=1)) - 1
            is_sum = np.allclose(line, others)
            if names_a_total(name) and (is_sum or ("total" in plain(name) and all(line >= others))):
                yield at
                return
            if plain(name) in ("total", "totals", "sum", "grandtotal", "all"):
                remarks.append(f"{self._the(at)} was kept: it is not the others' sum.")
            elif is_sum and min(n_terms, np.sum(line > 1)) >= _FEWEST_TO_SHOW_A_SUM:
                raise InputError(f"{self._the(at)} is the others' sum. {self.advice.either(name)}")

    def _the(self, at: int) -> str:
        return f"The {NOUNS[self.axis]} {quoted(self.names[at])}"


def _suspects(*sides: _Lines, remarks: list[str]) -> Iterator[tuple[int, Iterable[int], str]]:
    """An axis, places along it and the reason, with the surest rules first."""
    yield from ((side.axis, side.leftovers(), "a read counter's summary") for side in sides)
    # A node's row can be the sum of two others, as in a projection.
    rows, columns = (side.names for side in sides)
    is_graph = len(rows) == len(columns) < 2 * len({*rows} & {*columns})
    for side in () if is_graph else sides:
        for found, reason in derived_rows(side.values, side.names, NOUNS[side.axis]):
            yield side.axis, found, reason
        yield side.axis, side.metadata(remarks), METADATA
    yield from ((side.axis, side.margins(remarks), "a total of the others") for side in sides)
