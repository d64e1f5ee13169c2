"""What a report advises, where the result is no review."""

import numpy as np

from nac_graph._types import Array
from nac_graph.results.run import Run
from nac_graph.split_tests.evidence import CONFOUNDED, GRADIENT, SAME, TOUCHING

_REVIEW = "review_communities (nac-graph review)"
TREE = "For the groups themselves, at every scale, use community_tree (nac-graph tree)."


def after_a_tree(run: Run, k: int, verdicts: Array) -> list[str]:
    above, below, steps = verdicts[: k - 1], verdicts[k - 1 :], []
    if k == 1:
        steps.append(
            f"Report one {run._terms.unit}. Leiden and its like cut up any data, so check what "
            f"they find here with {_REVIEW}."
        )
    else:
        steps.append(
            f"Report {run.clusters(k)}. Other cuts of the tree are coarser or finer views."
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
        steps.append(
            "Describe a gradient as an axis, by its markers, and not as types. Faint or rare types "
            "that touch also show as gradients, so look there for any that you miss."
        )
    if CONFOUNDED in verdicts:
        steps.append(
            "Read the markers of each confounded branch. Only you can say whether it is a type or "
            "an effect of its batch. Such a split may show on the map as two patches of one colour."
        )
    return steps + (run._terms.batch_advice() if k > 1 else [])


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
