"""A comparison's findings, in sentences."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from nac_graph._types import Array
from nac_graph.comparison.events import APPEARED, MERGED, SPLIT, Event
from nac_graph.results.wording import format_pvalue, listed

_MOST_IN_A_VERDICT = 3


def network(name: Hashable) -> str:
    return listed([name]) if isinstance(name, str) else f"network {name}"


def step(before: Hashable, after: Hashable) -> str:
    return f"from {network(before)} to {network(after)}"


def event(what: Event) -> str:
    """A clause."""
    if what.name == SPLIT:
        return f"community {what.before[0]} split into {listed(what.after)}"
    if what.name == MERGED:
        return f"communities {listed(what.before)} merged"
    return f"community {(what.after if what.name == APPEARED else what.before)[0]} {what.name}"


def events(found: Sequence[tuple[Hashable, Event]], n_networks: int) -> list[str]:
    """Sentences for a verdict. Each event comes with the network in which it is first seen."""
    if len(found) > _MOST_IN_A_VERDICT:
        counts: Counter[str] = Counter()
        for _, what in found:
            counts[what.name] += max(len(what.before), 1)
        tally = ", ".join(f"{n:,} {name}" for name, n in counts.items())
        return [f"Of the communities, {tally}."]
    return [
        event(what).capitalize() + (f" in {network(name)}." if n_networks > 2 else ".")
        for name, what in found
    ]


def mixing(
    names: Sequence[Hashable], inside: Sequence[float], sizes: Array, pvalues: Array, alpha: float
) -> list[str]:
    """A sentence on the largest significant change, or none. Its p-value is Bonferroni's."""
    if np.isnan(sizes).all():
        return []
    subject, pvalues = "The mixing between communities", np.minimum(pvalues * len(pvalues), 1)
    if pvalues.min() > alpha:
        return [f"{subject} is not shown to differ ({format_pvalue(pvalues.min())})."]
    t = int(np.argmax(np.where(pvalues <= alpha, sizes, -1)))
    where = f", most {step(names[t], names[t + 1])}" if len(names) > 2 else ""
    size = f"{sizes[t]:.0%}" if sizes[t] >= 0.01 else "under 1%"
    return [
        f"{subject} differs{where} ({format_pvalue(pvalues[t])}), as if {size} of the edges were "
        f"rewired. The share of edges inside communities goes from {inside[t]:.0%} to "
        f"{inside[t + 1]:.0%}."
    ]


def methods(n_networks: int, alpha: float, fdr: float, powers: Sequence[float]) -> list[str]:
    """`powers` are those that tempered the weights of any weighted networks."""
    weights = (
        "Before the networks were summed, each weight was divided by the typical weights of its "
        f"two ends, and raised to a power ({', '.join(f'{power:g}' for power in powers)})."
    )
    return [
        f"We fitted one partition to {n_networks:,} networks, under a degree-corrected block model "
        "in which each has its own degrees and its own rates between communities.",
        "Each node's edges were counted by community, with labels that were refitted without its "
        "fold of the nodes, and were taken as Dirichlet-multinomial. A likelihood ratio compared "
        "mixtures with and without nodes that change community; both allowed for lasting mixed "
        "membership. Nodes were named by their posterior probabilities, at a false discovery rate "
        f"of {fdr:g}.",
        "A network was said to lack a border between communities if held-out nodes confirmed it "
        "in another network, and an equivalence test showed it to be less than half as strong. "
        f"The tests of nodes and of borders shared the level {alpha:g} by Bonferroni's rule.",
        "Change in mixing was tested as the three-way interaction in a log-linear model of edges "
        "by network and by the communities at their ends.",
        *([weights] if powers else []),
    ]
