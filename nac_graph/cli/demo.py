"""`nac-graph demo`: the three questions, on a graph whose answer is known."""

import textwrap

import nac_graph
from nac_graph.cli.console import say
from nac_graph.models import planted_partition, sample_dcsbm
from nac_graph.results.base import Result

# Small enough that nothing has to be compiled on a first run.
_NODES, _COMMUNITIES, _MEAN_DEGREE, _SEED = 400, 4, 18, 0
_K_MAX = 8
_BAR_WIDTH = 40


def run_demo() -> None:
    connectivity = planted_partition(_COMMUNITIES, 0.08)
    graph = sample_dcsbm(_NODES, connectivity, mean_degree=_MEAN_DEGREE, rng=_SEED).matrix
    _explain(
        f"This is a simulated graph of {_NODES} nodes and {graph.nnz // 2:,} edges, with "
        f"{_COMMUNITIES} planted communities. The methods are not told that number."
    )

    say("\n1. Do K communities explain it?  (nac-graph test FILE -k K)\n")
    for k in (_COMMUNITIES - 1, _COMMUNITIES):
        _show(nac_graph.nac_test(graph, k, rng=_SEED))
    _explain(
        "If K is right, the nodes of a community all spread their edges in the same proportions, "
        "and the statistic is near 0. A small p-value means that some community hides more "
        "structure."
    )

    say("\n2. How many communities are there?  (nac-graph select FILE)\n")
    _show(nac_graph.select_k(graph, rng=_SEED))
    _explain(
        "Selection chooses the smallest K that fits. Real networks often fit no K exactly, and "
        "then it answers from a tree of communities (nac-graph tree FILE)."
    )

    say("\n3. How does misfit fall as K grows?  (nac-graph profile FILE)\n")
    profile = nac_graph.community_profile(graph, _K_MAX, rng=_SEED)
    _show(profile)
    means = profile.statistics.mean(axis=0)
    for k, mean in zip(profile.ks, means, strict=True):
        bar = "#" * round(_BAR_WIDTH * max(mean, 0) / means.max())
        say(f"   K = {k} {mean:z6.1f} {bar}{' <- elbow' if k == profile.elbow else ''}".rstrip())
    say("")
    _explain("The elbow shows where more communities stop paying.")
    say("\nNow try your own data:  nac-graph select FILE --report report.html")


def _show(result: Result) -> None:
    for line in (result.verdict(), *result._details()):
        say(textwrap.fill(line, 100, initial_indent="   ", subsequent_indent="     "))
    say("")


def _explain(text: str) -> None:
    say(textwrap.fill(text, 80))
