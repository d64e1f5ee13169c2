"""What a report advises, where the result is no review."""

from collections.abc import Sequence

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.specks import are_specks
from nac_graph.results.run import Run
from nac_graph.split_tests.evidence import CONFOUNDED, DISTINCT, GRADIENT, SAME, TOUCHING

_REVIEW = "review_communities (nac-graph review)"
TREE = "For the groups themselves, at every scale, use community_tree (nac-graph tree)."


def after_a_tree(run: Run, sizes: Array, verdicts: Array, by_community: Sequence[str]) -> list[str]:
    """`verdicts` are by split. Only a graph's communities have their own."""
    k = len(sizes)
    above, below, steps = (
        verdicts[: k - 1],
        verdicts[k - 1 :],
        [_what_to_report(run, sizes, by_community)],
    )
    if n := np.count_nonzero(above == SAME):
        steps.append(
            f"Held-out nodes do not confirm {n:,} of the splits, often for being too few. Treat a "
            "branch that is marked “not confirmed” as tentative."
        )
    if TOUCHING in above:
        steps.append(
            "Groups that touch may be types, or stages of one process. Read their markers, and do "
            "not call them separate: members near a border could belong to either side."
        )
    if GRADIENT in below:
        steps.append(run._terms.gradient_advice)
    if CONFOUNDED in verdicts:
        steps.append(
            "Read the markers of each confounded branch. Only you can say whether it is a type or "
            "an effect of its batch. Such a split may show on the map as two patches of one colour."
        )
    return steps + (run._terms.batch_advice() if k > 1 else [])


def _what_to_report(run: Run, sizes: Array, by_community: Sequence[str]) -> str:
    if len(sizes) == 1:
        return (
            f"Report one {run._terms.unit}. Leiden and its like cut up any data, so check what "
            f"they find here with {_REVIEW}."
        )
    verdicts = (
        np.array(by_community)[~are_specks(sizes)] if by_community else [DISTINCT] * len(sizes)
    )
    if (n_distinct := list(verdicts).count(DISTINCT)) == len(verdicts):
        return (
            f"Report {run.clusters(n_distinct)}. Other cuts of the tree are coarser or finer views."
        )
    report = (
        "Report only the distinct ones as communities" if n_distinct else "Report no communities"
    )
    return (
        f"{report}. A region that is not distinct can serve to summarise the graph, but another "
        "sample of nodes would draw its borders elsewhere."
    )


def after_a_test(run: Run, k: int, is_rejected: bool) -> list[str]:
    if not is_rejected:
        return [
            f"The test found no structure beyond {run.clusters(k)}. Small or sparse data may still "
            "hide more."
        ]
    return [
        "Large real data reject nearly every K, so judge a partition by its share explained.",
        f"To learn which {run._terms.unit} to keep, merge or split, use {_REVIEW}.",
        TREE,
    ]
