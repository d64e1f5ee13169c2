"""`nac-graph demo`: a tree and a review of real data, and tests on a graph of known answer."""

import textwrap
from collections.abc import Sequence
from typing import Any

import nac_graph
from nac_graph.cli.console import say
from nac_graph.cli.outputs import Outputs
from nac_graph.errors import InputError
from nac_graph.models import planted_partition, sample_dcsbm
from nac_graph.report.branches import BranchEntry
from nac_graph.results.base import Result
from nac_graph.runtime.plugins import plugin_manager

# Small enough that nothing has to be compiled on a first run.
_NODES, _COMMUNITIES, _MEAN_DEGREE, _SEED = 400, 4, 18, 0
_K_MAX = 8
_BAR_WIDTH = 40


def run_demo(report: str | None) -> None:
    Outputs(report=report).check([])
    if example := plugin_manager().hook.nac_graph_example():
        tree = _on_real_data(*example)
    elif report is not None:
        raise InputError("The report is of a graph that networkx ships. Install networkx.")
    _on_a_simulation()
    say("\nNow try your own data:  nac-graph tree FILE --report report.html")
    if report is not None:
        Outputs.write(report, tree.to_html())


def _on_real_data(about: str, data: Any, clusters: Any) -> Result:
    _explain(about)
    say("\nWhat are its communities, and how do they nest?  (nac-graph tree FILE)\n")
    _show(tree := nac_graph.community_tree(data, rng=_SEED))
    _show_branches(tree._branches()[0], "   ")
    say("")
    _explain(
        "A community is distinct if the search finds it again without a fifth of the nodes. A "
        "gradient differs from its neighbours, but its border moves."
    )

    say("\nAre my own clusters real?  (nac-graph review FILE --labels FILE)\n")
    _show(nac_graph.review_communities(data, clusters, rng=_SEED))
    _explain("Louvain cuts as finely as it is told to. The review keeps what the data bear out.")
    say("")
    return tree


def _show_branches(branches: Sequence[BranchEntry], indent: str) -> None:
    for branch in branches:
        signs = "" if branch.inside else f" {branch.signs}."
        say(f"{indent}{branch.title}: {branch.size}, {branch.verdict}.{signs}")
        _show_branches(branch.inside, indent + "   ")


def _on_a_simulation() -> None:
    connectivity = planted_partition(_COMMUNITIES, 0.08)
    graph = sample_dcsbm(_NODES, connectivity, mean_degree=_MEAN_DEGREE, rng=_SEED).matrix
    _explain(
        f"Next is a simulated graph of {_NODES} nodes and {graph.nnz // 2:,} edges, with "
        f"{_COMMUNITIES} planted communities. The methods are not told that number."
    )

    say("\nDo K communities explain it?  (nac-graph test FILE -k K)\n")
    for k in (_COMMUNITIES - 1, _COMMUNITIES):
        _show(nac_graph.nac_test(graph, k, rng=_SEED))
    _explain(
        "If K is right, the nodes of a community all spread their edges in the same proportions, "
        "and the statistic is near 0. A small p-value means that some community hides more "
        "structure."
    )

    say("\nHow many communities are there?  (nac-graph select FILE)\n")
    _show(nac_graph.select_k(graph, rng=_SEED))
    _explain(
        "Selection chooses the smallest K that fits. Real networks often fit no K exactly, and "
        "then it answers from the tree."
    )

    say("\nHow does misfit fall as K grows?  (nac-graph profile FILE)\n")
    profile = nac_graph.community_profile(graph, _K_MAX, rng=_SEED)
    _show(profile)
    means = profile.statistics.mean(axis=0)
    for k, mean in zip(profile.ks, means, strict=True):
        bar = "#" * round(_BAR_WIDTH * max(mean, 0) / means.max())
        say(f"   K = {k} {mean:z6.1f} {bar}{' <- elbow' if k == profile.elbow else ''}".rstrip())
    say("")
    _explain("The elbow shows where more communities stop paying.")


def _show(result: Result) -> None:
    for line in (result.verdict(), *result._details()):
        say(textwrap.fill(line, 100, initial_indent="   ", subsequent_indent="     "))
    say("")


def _explain(text: str) -> None:
    say(textwrap.fill(text, 80))
