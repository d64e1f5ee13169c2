"""Reproduce the paper's experiments: print their tables and save their figures."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

import nac_graph
from benchmarks import common
from benchmarks.paper import networks, simulations


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--size", choices=("usual", "full"), default="usual")
    arguments.add_argument("--draws", type=int, help="graphs for each point; 6 is a quick size")
    arguments.add_argument("--out", type=Path, default=Path("benchmarks/output"))
    arguments.add_argument("--only", nargs="+", default=[""], help="parts of figure names")
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument("--jobs", type=int, default=-1)
    flags = arguments.parse_args()
    warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
    is_full, seed, jobs = flags.size == "full", flags.seed, flags.jobs
    run = partial(common.replicate, seed=seed, jobs=jobs)
    n_repeats = 500 if is_full else 20
    experiments: dict[str, Callable[[], Figure]] = {
        "accuracy": partial(
            simulations.accuracy_against_degree,
            partial(run, draws=flags.draws or (200 if is_full else 40)),
            (5, 7, 8, 10, 13, 17, 22, 30) if is_full else (8, 11, 15, 22),
        ),
        "roc": partial(
            simulations.roc_curves,
            partial(run, draws=flags.draws or (500 if is_full else 100)),
            (2_000, 10_000) if is_full else (2_000,),
        ),
        "twins": partial(networks.facebook_and_twins, seed, jobs),
        "profiles": partial(networks.facebook_profiles, n_repeats, seed, jobs),
        "blogs": partial(networks.political_blogs, n_repeats, seed),
    }
    flags.out.mkdir(parents=True, exist_ok=True)
    for name in common.chosen(experiments, flags.only):
        experiments[name]().savefig(flags.out / f"paper-{name}.png", dpi=90)


if __name__ == "__main__":
    main()
