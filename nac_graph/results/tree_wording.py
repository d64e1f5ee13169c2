"""What a tree says in its verdict, and in a paper's methods section."""

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.evidence import CONFOUNDED, DISTINCT, GRADIENT
from nac_graph.results.run import Run
from nac_graph.results.wording import format_pvalue


class Findings(NamedTuple):
    """`verdicts` are by split from the root's on, and `pvalue` is the root's."""

    k: int
    verdicts: Array
    pvalue: float
    alpha: float
    axis: str


def of_graph(found: Findings) -> str:
    """What held-out nodes say about the default cut."""
    k, pvalue = found.k, format_pvalue(found.pvalue)
    if k == 1:
        sign = "no sign" if found.pvalue > found.alpha else "signs"
        return f"Held-out nodes show {sign} of more ({pvalue})."
    n_distinct = list(found.verdicts[: k - 1]).count(DISTINCT)
    if k == 2:
        outcome = "confirm" if n_distinct else "do not confirm"
        return f"Held-out nodes {outcome} the split ({pvalue})."
    return f"Held-out nodes confirm {_share(n_distinct, k - 1)} splits between them."


def of_table(found: Findings) -> str:
    above, below = found.verdicts[: found.k - 1], found.verdicts[found.k - 1 :]
    n_distinct, members = list(above).count(DISTINCT), f"Held-out {found.axis}"
    if found.k > 2 and n_distinct:
        sentences = [
            f"{members} show a gap at {_share(n_distinct, len(above))} splits between them."
        ]
    elif found.k > 1:
        sentences = [f"{members} show a gap between them ({format_pvalue(found.pvalue)})."]
    elif np.isnan(found.pvalue):
        sentences = [f"There are too few {found.axis} to look for a gap."]
    else:
        gap = "no gap within batches" if CONFOUNDED in below else "no gap"
        gradient = "but they vary along a gradient" if GRADIENT in below else "and no gradient"
        sentences = [f"{members} show {gap}, {gradient}."]
    return " ".join([*sentences, *on_batches(found.verdicts, found.k)])


def on_batches(verdicts: Array, k: int) -> list[str]:
    """A sentence on the confounded splits on either side of the default cut, if there are any."""
    above, below, sentences = verdicts[: k - 1], verdicts[k - 1 :], []
    if n := list(above).count(CONFOUNDED):
        sentences.append(f"{_splits_are(n)} confounded with batch, and kept: the sides may be one.")
    if n := list(below).count(CONFOUNDED):
        sentences.append(f"{_splits_are(n)} confounded with batch, and left below the default cut.")
    return sentences


def gradients(verdicts: Array, k: int) -> list[str]:
    """A sentence on a table's finer levels, or none."""
    if GRADIENT not in verdicts:
        return []
    return [f"Beyond K = {k} the tree slices gradients, which are no groups of their own."]


def _share(n: int, total: int) -> str:
    if n == total == 2:
        return "both"
    share = {0: "none of the", total: "all"}.get(n, f"{n:,} of the")
    return f"{share} {total:,}"


def _splits_are(n: int) -> str:
    return "1 split is" if n == 1 else f"{n:,} splits are"


def graph_methods(run: Run, k: int, alpha: float) -> list[str]:
    return [
        "We built a tree of communities. Its default cut is the partition with the shortest "
        "description that we found under a degree-corrected block model or, if no partition "
        "shortened it, the fewest spectral clusters that passed the test below. It has "
        f"{run.clusters(k)}.",
        "Each branch was tested for being one community, by how held-out nodes spread their "
        "edges over two halves learnt without them. The p-values were adjusted over the whole "
        f"tree by the rule of Meinshausen (2008), and judged at level {alpha:g}.",
    ]


def table_methods(run: Run, k: int, alpha: float) -> list[str]:
    batches = " within batches, after taking out each batch's factors"
    return [
        f"We embedded the {run.axis} by principal components of their log counts"
        f"{batches if run.options.get('batch') else ''}, cut them finely by the Leiden algorithm "
        "on nearest neighbours, and merged neighbouring pieces unless the scores of held-out "
        f"{run.axis} had a valley between them, at level {alpha:g}. Each group was embedded and "
        "searched again, and groups that were mostly doublets or outliers were dissolved. That "
        f"left {run.clusters(k)}.",
        f"Within groups, a gradient was reported where held-out {run.axis} had correlated scores "
        "on two halves of the data along an axis learnt without them.",
    ]
