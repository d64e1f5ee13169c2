"""The study of comparing networks: size, power, events, sparse graphs, real data and cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, datasets
from benchmarks.change_settings import EVENTS, MOVES, SPARSE, UNCHANGED, Series, moving, school
from benchmarks.timing import compile_at_once, cost
from nac_graph._types import Array, Csr, Rng

PARTS = "size", "moves", "events", "sparse", "school", "real", "cost"
N_EXCHANGED = 16
COSTS = {
    "2 x 1,000 nodes": Series(),
    "2 x 10,000": Series(n=10_000, k=10, rates=(0.04,)),
    "2 x 100,000": Series(n=100_000, k=10, rates=(0.04,)),
    "2 x 100,000, K = 500": Series(n=100_000, k=500, rates=(0.0007,)),
    "5 x 10,000": Series(n=10_000, k=10, rates=(0.04,), degrees=(20,) * 5),
    "20 x 10,000": Series(n=10_000, k=10, rates=(0.04,), degrees=(20,) * 20),
    "2 x 10,000, directed": Series(n=10_000, k=10, rates=(0.04,), is_directed=True),
    "5 x 10,000, sparse": Series(n=10_000, degrees=(4,) * 5, rates=(0.25,)),
}


def as_network(matrix: Csr) -> nac_graph.Network:
    return nac_graph.Network.from_matrix(matrix, weighted=True)


def compared(graphs: Sequence[Csr], rng: Any) -> nac_graph.ComparisonResult:
    return nac_graph.compare_networks(list(map(as_network, graphs)), rng=rng, progress=False)


def agreement(truth: Array, labels: Array) -> float:
    """The adjusted Rand index, over the nodes that have both labels."""
    is_known = (labels >= 0) & (truth >= 0)
    return float(adjusted_rand_score(truth[is_known], labels[is_known]))


def answers(series: Series, rng: Rng) -> dict[str, Any]:
    """A mover counts only if it has edges both before and after."""
    graphs, truth = series.draw(rng)
    change, is_present = compared(graphs, rng), np.array([np.diff(g.indptr) > 0 for g in graphs])
    is_mover = np.any(is_present & (truth < np.where(is_present, truth, -1).max(axis=0)), axis=0)
    n_right, n_steps = is_mover[change.movers].sum(), len(graphs) - 1
    return {
        "rejects": change.pvalue <= 0.05,
        "mixing": change.mixing_pvalues.min() * n_steps <= 0.05,
        "named": n_right / max(is_mover.sum(), 1),
        "false": (len(change.movers) - n_right) / max(len(change.movers), 1),
        "events": " ".join(change.event_frame()["event"]),
        "own": np.mean(list(map(agreement, truth, change.labels_by_network))),
    }


def sparse_answers(series: Series, rng: Rng) -> list[float]:
    """The agreement of the best single graph's tree, of the sum's, and of the shared partition."""
    graphs, truth = series.draw(rng)
    trees = [nac_graph.community_tree(graph, rng=rng).labels for graph in (*graphs, sum(graphs))]
    *alone, of_sum = (agreement(truth[0], labels) for labels in trees)
    return [max(alone), of_sum, agreement(truth[0], compared(graphs, rng).labels)]


def exchanged(graphs: Sequence[Csr], labels: Array, rng: Rng) -> tuple[list[Csr], Array]:
    """In the last graph, pairs of nodes of different groups take each other's place."""
    able = np.flatnonzero(np.all([np.diff(g.indptr) > 0 for g in graphs], axis=0) & (labels >= 0))
    while True:
        nodes = rng.choice(able, N_EXCHANGED, replace=False)
        partners = np.roll(nodes, N_EXCHANGED // 2)
        if (labels[nodes] != labels[partners]).all():
            break
    order = np.arange(len(labels))
    order[nodes] = partners
    return [*graphs[:-1], graphs[-1][order][:, order]], nodes


def real_answers(graphs: Sequence[Csr], labels: Array, rng: Rng) -> list[float]:
    """K, the agreement, a rejection and the share moved; then how an exchange is named."""
    change = compared(graphs, rng)
    swapped, nodes = exchanged(graphs, labels, rng)
    is_right = np.isin(compared(swapped, rng).movers, nodes)
    as_found = change.k, agreement(labels, change.labels), change.pvalue <= 0.05
    return [*as_found, len(change.movers) / len(labels), is_right.sum(), (~is_right).sum()]


def simulated_school_answers(rng: Rng) -> list[float]:
    days, labels = school(rng)
    return real_answers(days, labels[0], rng)


def thinned_answers(name: str, rng: Rng) -> list[float]:
    """Two graphs that each keep an edge of a real one with the chance 0.7."""
    matrix, labels = datasets.simple_graph(name)
    edges, graphs = sparse.triu(matrix, format="coo"), []
    for _ in range(2):
        half = sparse.csr_array(((rng.random(edges.nnz) < 0.7) * 1.0, edges.coords), edges.shape)
        graphs.append(half + half.T)
    return real_answers(graphs, labels, rng)


def print_real(name: str, found: Array) -> None:
    k, scores, rejects, moved, right, wrong = found.T
    common.print_row(
        name,
        common.span(k.astype(int).tolist()),
        f"{scores.mean():.2f}",
        f"{rejects.mean():.2f}",
        f"{moved.max():.1%}",
        f"{right.mean():.1f} ({right.min():.0f})",
        f"{wrong.mean():.1f}",
    )


def print_cost(names: Sequence[str], seed: int) -> None:
    """Against the trees of all the graphs: their total time, and the total of their peaks."""
    compile_at_once()
    rng = np.random.default_rng(seed)
    for graph in (warming := COSTS["2 x 10,000"].draw(rng).graphs):
        nac_graph.community_tree(graph, rng=seed)
    compared(warming, seed)
    common.print_header("Graphs", "Seconds", "For a million edges", "Time: x trees", "Memory")
    for name in names:
        series = replace(COSTS[name], change=moving(0.02))
        networks = list(map(as_network, series.draw(rng).graphs))
        options: dict[str, Any] = {"rng": seed, "progress": False}
        trees = np.sum([cost(partial(nac_graph.community_tree, g, **options)) for g in networks], 0)
        own = np.array(cost(partial(nac_graph.compare_networks, networks, **options)))
        millions = sum(network.n_edges for network in networks) / 1e6
        common.print_row(name, *(f"{x:.2f}" for x in (own[0], own[0] / millions, *(own / trees))))


def main() -> None:
    parser = common.parser(__doc__, draws=300)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    flags = parser.parse_args()
    run = partial(common.replicate, seed=flags.seed, jobs=flags.jobs)
    chosen = partial(common.chosen, fragments=flags.only)
    third, tenth = -(-flags.draws // 3), -(-flags.draws // 10)

    def frame(series: Series, n_draws: int) -> pd.DataFrame:
        return pd.DataFrame(list(run(partial(answers, series), n_draws)))

    if "size" in flags.parts:
        common.print_header("No change, but", "Size", "Mixing is said to differ")
        for name in chosen(UNCHANGED):
            means = frame(UNCHANGED[name], flags.draws)[["rejects", "mixing"]].mean()
            common.print_row(name, *(f"{x:.3f}" for x in means))
    if "moves" in flags.parts:
        common.print_header("Setting", "Power", "Movers named", "False discovery rate")
        for name in chosen(MOVES):
            means = frame(MOVES[name], third)[["rejects", "named", "false"]].mean()
            common.print_row(name, *(f"{x:.2f}" for x in means))
    if "events" in flags.parts:
        common.print_header("Change", "Named, and nothing else", "Own labels: ARI")
        for name in chosen(EVENTS):
            found = frame(EVENTS[name][0], third)
            is_right = found["events"] == EVENTS[name][1]
            common.print_row(name, f"{is_right.mean():.2f}", f"{found['own'].mean():.2f}")
    if "sparse" in flags.parts:
        common.print_header("Five graphs", "Best one alone", "Their sum", "Shared partition")
        for name in chosen(SPARSE):
            means = run(partial(sparse_answers, SPARSE[name]), tenth).mean(axis=0)
            common.print_row(name, *(f"{x:.2f}" for x in means))
    if {"school", "real"} & set(flags.parts):
        exchange = f"Of {N_EXCHANGED} exchanged: named (fewest)", "Others named"
        common.print_header("Data", "K", "ARI", "Rejects", "Most moved", *exchange)
    if "school" in flags.parts:
        days, pupils = datasets.shared_loader().school_days()
        classes = pd.factorize(pupils["label"])[0]
        pairs = [
            run(partial(real_answers, pair, classes), tenth // 3 + 1)
            for pair in combinations(days, 2)
        ]
        print_real("High school, each two days", np.vstack(pairs))
        print_real("High school, five days", run(partial(real_answers, days, classes), tenth))
        print_real("Simulated meetings", run(simulated_school_answers, tenth))
    if "real" in flags.parts:
        for name in chosen(datasets.shared_loader().GRAPHS):
            print_real(name, run(partial(thinned_answers, name), tenth // 3 + 1))
    if "cost" in flags.parts:
        print_cost(chosen(COSTS), flags.seed)


if __name__ == "__main__":
    main()
