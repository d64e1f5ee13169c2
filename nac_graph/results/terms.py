"""What results say about a graph, and what they say in its place about a table.

A `Run` picks one of the two, and the rest of a result asks that object.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.split_tests.evidence import CONFOUNDED, DISTINCT, GRADIENT, SAME, TOUCHING


class TreeFindings(NamedTuple):
    """`verdicts` are by split from the root's on. The p-value, and its text, are the root's."""

    k: int
    verdicts: Array
    by_community: list[str]  # the verdict on the split that made each
    pvalue: float
    pvalue_text: str
    alpha: float


class Terms(ABC):
    """Nouns and sentences for one kind of data."""

    members: str  # what is clustered
    unit: str  # a cluster, in short
    units: str
    full_unit: str  # the same where its side must be named
    full_units: str
    signs: str  # the title of what a cluster is known by
    empty: tuple[str, ...]  # what is set aside, for each side
    confidence: str
    separation: str
    review_standard: str  # when a division of the user's stands
    gradient_advice: str  # on the splits below the default cut
    finer_borders: str  # ends the summary's sentence "Beyond K = 5 ..."
    covariate_model: str  # for a methods section

    @abstractmethod
    def tree_verdict(self, found: TreeFindings) -> str:
        """What held-out data say about the default cut."""

    @abstractmethod
    def tree_methods(self, clusters: str, alpha: float, is_resampled: bool) -> list[str]:
        """Sentences for a methods section. `clusters` is the default cut's number and noun.

        `is_resampled` says whether resamples were searched, for a graph's stable communities or a
        table's groups that touch. In format 2 they were not.
        """

    @abstractmethod
    def review_reference(self) -> str:
        """What a methods section says that a partition was reviewed against."""

    @abstractmethod
    def finer_fit(self, k: int) -> str:
        """Why a `k` above the tree's is not the answer, though it passes the test."""

    @abstractmethod
    def on_replicates(self) -> str:
        """What a p-value for a difference between groups does not show."""

    def batch_advice(self) -> list[str]:
        return []


class GraphTerms(Terms):
    members, signs, empty = "nodes", "Best linked", ("isolated node",)
    unit = full_unit = "community"
    units = full_units = "communities"
    confidence = "Confidence is the chance that a node is in its community."
    separation = "0 for sides that link alike, and 1 for sides with nothing in common"
    review_standard = (
        "A cluster stands if resampled data find it again. A split is advised only along such a "
        "border, and a merger only of clusters that link alike, or that slice one distinct group."
    )
    gradient_advice = (
        "Below the default cut, held-out nodes see more structure. Geometry, friends of friends "
        "and faint groups all cause that, so do not report those clusters as communities."
    )
    finer_borders = "some parts still differ, but they are not shown to be communities"
    covariate_model = (
        "Each multiplied the rate of an edge by a factor for the levels, or numeric bins, of its "
        "two ends, shrunk by empirical Bayes. The factors were divided out for the search, and "
        "entered the tests as an offset, with variances estimated from the edges. Unknown values "
        "were imputed from the edges."
    )

    def __init__(self, has_covariates: bool = False) -> None:
        self._labelling = "" if has_covariates else "Gibbs sampling of "

    def on_replicates(self) -> str:
        return (
            "Nodes are the replicates: the p-values are about this graph, and not others like it."
        )

    def tree_verdict(self, found: TreeFindings) -> str:
        if found.k == 1:
            sign = "no sign" if found.pvalue > found.alpha else "signs"
            return f"Held-out nodes show {sign} of more ({found.pvalue_text})."
        return on_confirmed(found.verdicts[: found.k - 1], found.pvalue_text)

    def tree_methods(self, clusters: str, alpha: float, is_resampled: bool) -> list[str]:
        return [
            "We built a tree of communities. For its default cut we sought the partition with the "
            "shortest description under a degree-corrected planted partition model (after Zhang "
            "and Peixoto, 2020), by the Leiden algorithm (Traag, Waltman and van Eck, 2019) at "
            "several resolutions, followed by greedy moves, mergers and splits. Disassortative "
            "blocks replaced it if their description under the full block model (Karrer and "
            "Newman, 2011) was shorter. If no partition shortened the description, we took the "
            "fewest spectral clusters that passed the test below.",
            *[
                "The search was repeated on up to ten subsamples of 80% of the nodes. A "
                "community's stability is its mean Jaccard index with its best match in those "
                "(after Hennig, 2007), with less weight on nodes in doubt. It was called distinct "
                "if that cleared a bar that falls from 0.99 to 0.90 as more of the graph clears "
                "it, and at most 25% of its nodes were shared with another. That is a rule, and no "
                "test with an error rate. A stable group replaced any "
                "unstable regions that it had been cut into, and a community that lay across two "
                "groups of a coarser Leiden partition was divided."
            ]
            * is_resampled,
            f"Each node was then given its most probable community under {self._labelling}a "
            f"degree-corrected block model, which left {clusters}.",
            "Communities were joined by average linkage (Bonald and others, 2018), and each branch "
            "was tested for being one community, by how held-out nodes spread their edges over two "
            "halves learnt without them. The p-values were adjusted over the whole tree by the "
            f"rule of Meinshausen (2008), and judged at level {alpha:g}.",
        ]

    def review_reference(self) -> str:
        return (
            "the partition with the shortest description that we found under a degree-corrected "
            "block model, with each split tested on held-out nodes"
        )

    def finer_fit(self, k: int) -> str:
        return TOO_LITTLE_POWER


class TableTerms(Terms):
    unit, units, signs, empty = "cluster", "clusters", "Markers", ("empty row", "empty column")
    confidence = "They lie between groups, or look like doublets or outliers."
    separation = "the depth of the valley between the sides: 0 for none, and 1 for an empty gap"
    review_standard = (
        "A division stands if few held-out members lie between its sides, or if independent "
        "members put it in the same place. Clusters along a gradient differ, but where one ends is "
        "a matter of choice."
    )
    gradient_advice = (
        "Describe a gradient as an axis, by its markers, and not as types. Faint or rare types "
        "that touch also show as gradients, so look there for any that you miss."
    )
    finer_borders = (
        "the borders are arbitrary or faint, so those clusters are no groups of their own"
    )

    covariate_model = (
        "Each level of a categorical one had its own factor for every column, and each column's "
        "log rate was a natural cubic spline in a numeric one. Levels, and broad bands of the "
        "numbers, were then treated as batches. Unknown values were imputed from the counts."
    )

    def __init__(self, axis: str = "rows", design: str = "") -> None:
        """`design` is what was allowed for, such as "batch"."""
        self.members, self._design, self._has_batches = axis, design or "batch", bool(design)
        self.full_unit, self.full_units = f"{axis[:-1]} cluster", f"{axis[:-1]} clusters"

    def on_replicates(self) -> str:
        return (
            f"{self.members.title()} are the replicates: a p-value is about these {self.members}, "
            "and does not show that donors, samples or treatments differ."
        )

    def tree_verdict(self, found: TreeFindings) -> str:
        above, below = found.verdicts[: found.k - 1], found.verdicts[found.k - 1 :]
        n_distinct, members = list(above).count(DISTINCT), f"Held-out {self.members}"
        if TOUCHING in above:
            first = self._on_touching(found)
        elif found.k > 2 and n_distinct:
            first = f"{members} show a gap at {_share(n_distinct, len(above))} splits between them."
        elif found.k > 1:
            first = f"{members} show a gap between them ({found.pvalue_text})."
        elif np.isnan(found.pvalue):
            first = f"There are too few {self.members} to look for a gap."
        else:
            within = "batches" if self._design == "batch" else "levels"
            gap = f"no gap within {within}" if CONFOUNDED in below else "no gap"
            gradient = "but they vary along a gradient" if GRADIENT in below else "and no gradient"
            first = f"{members} show {gap}, {gradient}."
        return " ".join([first, *on_confounding(found.verdicts, found.k, self._design)])

    def _on_touching(self, found: TreeFindings) -> str:
        n_touching = found.by_community.count(TOUCHING)
        n_apart = found.k - n_touching
        distinct_k = found.k - list(found.verdicts[: found.k - 1]).count(TOUCHING)
        meaning = f"no gap parts them, but independent {self.members} find their borders again."
        if distinct_k == 1:
            return f"They all touch: {meaning}"
        apart = f"{n_apart:,} {'is' if n_apart == 1 else 'are'} set apart by gaps, and "
        touching = f"{apart}{n_touching:,} touch" if n_apart else "Each touches another"
        return f"{touching}: {meaning} Gaps alone give {distinct_k:,}."

    def tree_methods(self, clusters: str, alpha: float, is_resampled: bool) -> list[str]:
        rows, batches = self.members, " within batches, after taking out each batch's factors"
        return [
            f"We embedded the {rows} by principal components of their log counts"
            f"{batches if self._has_batches else ''}, cut them finely by the Leiden algorithm "
            "(Traag, Waltman and van Eck, 2019) on nearest neighbours, and merged neighbouring "
            f"pieces unless the scores of held-out {rows} had a valley between them, at level "
            f"{alpha:g}. The {rows} were then labelled by a vote of their nearest neighbours, and "
            "groups that were mostly outliers or doublets, simulated as by Wolock, Lopez and Klein "
            "(2019), were dissolved. Each group was embedded and searched again.",
            *[
                "A group without a gap was divided where two disjoint halves of its "
                f"{rows}, each clustered alone, put a border in the same place (after Tibshirani "
                "and Walther, 2005), and more of the table's variance lay across it than cutting a "
                "normal distribution would give. That is a rule, and no test with an error rate."
            ]
            * is_resampled,
            f"That left {clusters}.",
            f"Within groups, a gradient was reported where held-out {rows} had correlated scores "
            "on two halves of the data along an axis learnt without them.",
        ]

    def review_reference(self) -> str:
        batches = " within batches" if self._has_batches else ""
        return (
            f"the groups between which the scores of held-out {self.members} had a valley{batches}"
        )

    def finer_fit(self, k: int) -> str:
        return f"K = {k} passes the test, but its clusters overlap or slice a continuum"

    def batch_advice(self) -> list[str]:
        advice = (
            f"If the {self.members} come from several donors or runs, name them with batch= "
            "(--batch). Otherwise their differences count as groups."
        )
        return [] if self._has_batches else [advice]


TOO_LITTLE_POWER = "The test has too little power to single out one K"


def terms_for(kind: str, axis: str = "rows", design: str = "") -> Terms:
    return GraphTerms(bool(design)) if kind in SQUARE_KINDS else TableTerms(axis, design)


def on_confirmed(verdicts: Array, pvalue_text: str) -> str:
    """What the tests say about some splits of a graph. The p-value is that of the first."""
    n_confirmed = int(np.count_nonzero(verdicts != SAME))
    if len(verdicts) == 1:
        outcome = "confirm" if n_confirmed else "do not confirm"
        return f"Held-out nodes {outcome} the split ({pvalue_text})."
    return f"Held-out nodes confirm {_share(n_confirmed, len(verdicts))} splits between them."


def on_confounding(verdicts: Array, k: int, design: str) -> list[str]:
    """A sentence on the confounded splits on either side of the default cut, if there are any."""
    above, below, sentences = verdicts[: k - 1], verdicts[k - 1 :], []
    if n := list(above).count(CONFOUNDED):
        sentences.append(
            f"{_splits_are(n)} confounded with {design}, and kept: the sides may be one."
        )
    if n := list(below).count(CONFOUNDED):
        sentences.append(
            f"{_splits_are(n)} confounded with {design}, and left below the default cut."
        )
    return sentences


def _share(n: int, total: int) -> str:
    if n == total == 2:
        return "both"
    share = {0: "none of the", total: "all"}.get(n, f"{n:,} of the")
    return f"{share} {total:,}"


def _splits_are(n: int) -> str:
    return "1 split is" if n == 1 else f"{n:,} splits are"
