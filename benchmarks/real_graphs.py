"""The tree study on real graphs: agreement with known groups, beside Leiden and Infomap."""

from __future__ import annotations

import argparse
import itertools
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import joblib
import networkx as nx
import numpy as np
from sklearn.metrics import adjusted_mutual_info_score

import nac_graph
from benchmarks import common, datasets, peers


def one_seed(matrix: Any, seed: int) -> tuple[list[Any], list[Any]]:
    """The labels from `select_k`, the elbow and each peer; and those at each level of the tree."""
    warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
    select = partial(nac_graph.select_k, matrix, rng=seed, progress=False)
    tree = nac_graph.community_tree(matrix, rng=seed, progress=False)
    answers = [select().labels, select(fallback="elbow").labels]
    answers += [peer(matrix, seed) for peer in peers.PEERS.values()]
    return answers, [tree.labels_at(k) for k in tree.levels]


def _table(graphs: Mapping[str, Callable[[], tuple[Any, Any]]], n_seeds: int, jobs: int) -> None:
    rivals = "Elbow", *peers.PEERS
    common.print_header(
        "Graph", "Groups", "K", "`select_k`", *rivals, "Best level", "Between seeds"
    )
    rows = []
    for name, load in graphs.items():
        matrix, truth = load()
        runs = joblib.Parallel(jobs)(joblib.delayed(one_seed)(matrix, n) for n in range(n_seeds))
        score = partial(datasets.agreement, truth)
        scores = [[*map(score, answers), max(map(score, levels))] for answers, levels in runs]
        ours = [answers[0] for answers, _ in runs]
        steady = [adjusted_mutual_info_score(*pair) for pair in itertools.combinations(ours, 2)]
        rows.append([*np.mean(scores, axis=0), np.mean(steady)])
        ks = common.span([int(labels.max()) + 1 for labels in ours])
        common.print_row(name, truth.max() + 1, ks, *(f"{value:.2f}" for value in rows[-1]))
    common.print_row("Mean", "", "", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--jobs", type=int, default=-1)
    arguments.add_argument("--facebook", action="store_true", help="other colleges, by class year")
    arguments.add_argument("--confirm", action="store_true", help="graphs kept out of the design")
    flags = arguments.parse_args()
    if flags.facebook:
        load, names = datasets.facebook_years, datasets.facebook_names()
    else:
        loader, load = datasets.shared_loader(), datasets.simple_graph
        names = loader.CONFIRM_GRAPHS if flags.confirm else loader.GRAPHS
    _table({name: partial(load, name) for name in names}, flags.seeds, flags.jobs)
    ks = [nac_graph.select_k(nx.karate_club_graph(), rng=seed).k for seed in range(20)]
    print(f"\nThe karate club gives 2 for {ks.count(2)} of {len(ks)} seeds.")


if __name__ == "__main__":
    main()
