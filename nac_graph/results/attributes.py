"""The attributes that a result keeps, and what they say about each community."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.results.codecs import Conditions, Numbers

_LEVEL = 0.05  # the chance that a community is described by an unrelated attribute
_LEAST_EFFECT = 0.3  # by which a level's share must exceed its share among the other nodes
_LEAST_RANK_EFFECT = (
    0.6  # a member is then higher, or lower, in four of five pairs with another node
)
_MOST_PHRASES = 2


@dataclass(frozen=True, eq=False)
class RowAttribute:
    """One attribute of the nodes or rows.

    Attributes:
        values: For each row, a number, or the place of its category. NaN if it is missing.
        categories: Their names, or None for numbers.
    """

    title: str
    values: Numbers
    categories: list[Hashable] | None

    def _conditions(self) -> Conditions:
        known = self.values[~np.isnan(self.values)]
        codes = range(len(self.categories or ()))
        yield "values", self.categories is None or bool(np.isin(known, codes).all())


def describe(attributes: Sequence[RowAttribute], labels: Array, k: int) -> list[str]:
    """For each community, what sets it apart, such as "mostly dorm 169 (87%)"; or ""."""
    found: list[list[tuple[float, str]]] = [[] for _ in range(k)]
    sizes = np.bincount(labels[labels >= 0], minlength=k)
    for attribute in attributes:
        is_known = (labels >= 0) & ~np.isnan(attribute.values)
        if not is_known.any():
            continue
        phrases = _by_rank if attribute.categories is None else _by_level
        known = attribute.values[is_known], labels[is_known]
        is_mostly_known = 2 * np.bincount(known[1], minlength=k) > sizes
        for community, effect, phrase in phrases(
            attribute, *known, sizes, _LEVEL / len(attributes)
        ):
            if is_mostly_known[community]:
                found[community].append((-effect, phrase))
    return [", ".join(text for _, text in sorted(each)[:_MOST_PHRASES]) for each in found]


def _by_level(
    attribute: RowAttribute, values: Array, labels: Array, sizes: Array, level: float
) -> list[tuple[int, float, str]]:
    """The category of most members, if its share is well above that in the rest of the data."""
    categories = attribute.categories or []
    cells, counts = np.unique(
        labels * np.int64(len(categories)) + values.astype(int), return_counts=True
    )
    communities, codes = np.divmod(cells, len(categories))
    n_known, totals = np.bincount(labels)[communities], np.bincount(values.astype(int))[codes]
    shares, elsewhere = counts / n_known, (totals - counts) / np.maximum(len(values) - n_known, 1)
    effects = shares - elsewhere
    found = []
    for at in np.flatnonzero((shares > 0.5) & (effects >= _LEAST_EFFECT)):
        tail = _hypergeometric_tail(counts[at], len(values), totals[at], n_known[at])
        if tail * len(categories) <= level:
            of_whom = " of those known" if n_known[at] < sizes[communities[at]] else ""
            share = f"{np.floor(100 * shares[at]):.0f}%{of_whom}"
            phrase = f"mostly {attribute.title} {categories[codes[at]]} ({share})"
            found.append((int(communities[at]), float(effects[at]), phrase))
    return found


def _hypergeometric_tail(count: int, n: int, n_marked: int, n_drawn: int) -> float:
    """The chance of at least `count` marked ones in a draw: Fisher's exact test."""

    def log_ways(total: Array | int, chosen: Array | int) -> Array:
        return -np.log1p(total) - special.betaln(total - chosen + 1, chosen + 1)

    counts = np.arange(count, min(n_marked, n_drawn) + 1)
    logs = log_ways(n_marked, counts) + log_ways(n - n_marked, n_drawn - counts)
    return float(np.exp(logs - log_ways(n, n_drawn)).sum())


def _by_rank(
    attribute: RowAttribute, values: Array, labels: Array, sizes: Array, level: float
) -> list[tuple[int, float, str]]:
    """A number that is well above or below the rest's, by Mann and Whitney's statistic."""
    in_order, n_known = np.sort(values), np.bincount(labels)
    ranks = (in_order.searchsorted(values, "left") + in_order.searchsorted(values, "right")) / 2
    n_pairs = np.maximum(n_known * (len(values) - n_known), 1)
    # The chance that a member exceeds another node, less the chance of the reverse.
    effects = 2 * np.bincount(labels, ranks - len(values) / 2) / n_pairs
    pvalues = 2 * special.ndtr(-np.abs(effects) * np.sqrt(3 * n_pairs / (len(values) + 1)))
    found = []
    for community in np.flatnonzero((np.abs(effects) >= _LEAST_RANK_EFFECT) & (pvalues <= level)):
        median = float(f"{np.median(values[labels == community]):.4g}")
        phrase = (
            f"{'high' if effects[community] > 0 else 'low'} {attribute.title} (median {median:g})"
        )
        found.append((int(community), float(abs(effects[community])), phrase))
    return found
