"""The selection study: how often each method finds the true K, and whether ours invents any."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import nac_graph
from benchmarks import common
from benchmarks.settings import (
    BICLUSTERS,
    NO_COMMUNITIES,
    PAPERS_BOOTSTRAP,
    SELECTION,
    Setting,
    alone,
)
from nac_graph import models

K_MAX = 6
METHODS: dict[str, dict[str, Any]] = {
    "default": {},
    "SNAC+": {"method": "snac+"},
    "paper's SNAC+": {"method": "snac+", "calibration": "asymptotic", "clusterer": "spectral"},
    "FNAC+": {"method": "fnac+", **PAPERS_BOOTSTRAP},
    "spectral": {"method": "spectral", **PAPERS_BOOTSTRAP},
    "LR": {"method": "likelihood-ratio", **PAPERS_BOOTSTRAP},
    "BIC": {"method": "bic"},
    "Bethe Hessian": {"method": "bethe-hessian"},
    "NCV": {"method": "ncv"},
    "ECV": {"method": "ecv"},
}


def choices(setting: Setting, methods: Sequence[str], rng: np.random.Generator) -> list[int]:
    """The K that each method chooses on one draw."""
    matrix, seed = setting.draw(rng).matrix, int(rng.integers(2**31))
    return [
        nac_graph.select_k(matrix, K_MAX, rng=seed, **alone(METHODS[name])).k for name in methods
    ]


def dclvm_pvalue(rng: np.random.Generator) -> float:
    """The p-value at the true number of clumps, in the paper's setting."""
    theta = models.pareto_propensities(2000, rng=rng)
    drawn = models.sample_dclvm(
        2000, 4, mean_degree=8, sizes=[1, 2, 3, 4], propensities=theta, rng=rng
    )
    return nac_graph.nac_test(drawn.matrix, 4, rng=rng).pvalue


def both_numbers(setting: Setting, rng: np.random.Generator) -> list[bool]:
    """Whether `bicluster` finds the number of row clusters, and of column clusters."""
    drawn = setting.draw(rng)
    found = nac_graph.bicluster(drawn.matrix, rng=rng)
    return [found.k_rows == setting.k, found.k_columns == drawn.column_labels.max() + 1]


def _accuracy(run: Any, names: Sequence[str], methods: Sequence[str]) -> None:
    common.print_header("Setting", *methods)
    hits = []
    for name in names:
        hits.append(run(partial(choices, SELECTION[name], methods)) == SELECTION[name].k)
        others = (f"{accuracy:.2f}" for accuracy in hits[-1].mean(axis=0)[1:])
        common.print_row(name, common.share(hits[-1][:, 0], 2), *others)
    everything = np.concatenate(hits)
    others = (f"{accuracy:.2f}" for accuracy in everything.mean(axis=0)[1:])
    common.print_row("Mean", common.share(everything[:, 0], 2), *others)
    gap = max(accuracy.max() - accuracy[0] for accuracy in np.mean(hits, axis=1))
    print(f"\nThe first method is at most {gap:.2f} below the best other one in a setting.")


def main() -> None:
    arguments = common.parser(__doc__, draws=50)
    arguments.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    flags = arguments.parse_args()
    run = partial(common.replicate, draws=flags.draws, seed=flags.seed, jobs=flags.jobs)
    if names := common.chosen(SELECTION, flags.only):
        _accuracy(run, names, flags.methods)
    checks: dict[str, Any] = {
        f"check: K = 1 on no communities, {name}": lambda s=s: (
            run(partial(choices, s, ["default"])) == 1
        )
        for name, s in NO_COMMUNITIES.items()
    }
    checks["check: DCLVM rejected at 1e-6"] = lambda: run(dclvm_pvalue) < 1e-6
    for name, setting in BICLUSTERS.items():
        checks[f"check: 4 x 6 biclusters found, {name}"] = lambda s=setting: run(
            partial(both_numbers, s)
        ).all(axis=1)
    common.print_header("Check", "Share of draws")
    for name in common.chosen(checks, flags.only):
        common.print_row(name.removeprefix("check: "), common.share(checks[name](), 2))


if __name__ == "__main__":
    main()
