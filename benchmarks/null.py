"""The null study: how often the default test rejects the true K, and how often one too few."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

import nac_graph
from benchmarks import common
from benchmarks.settings import (
    NULL_CLOSE_CLUSTERS,
    NULL_FAINT,
    NULL_GRAPHS,
    NULL_OTHER_KINDS,
    Setting,
)
from benchmarks.weighted_settings import NULL_FAINT_WEIGHTED, NULL_WEIGHTED

LEVEL = 0.05
_MOST_POWER_DRAWS = 100


def one_test(setting: Setting, k: int, rng: np.random.Generator, **options: Any) -> list[float]:
    """The statistic and the p-value on one draw."""
    result = nac_graph.nac_test(setting.network(rng), k, rng=rng, **options)
    return [result.statistic, result.pvalue]


def main() -> None:
    flags = common.parser(__doc__, draws=1000).parse_args()
    settings = NULL_GRAPHS | NULL_OTHER_KINDS | NULL_CLOSE_CLUSTERS | NULL_FAINT
    settings |= NULL_WEIGHTED | NULL_FAINT_WEIGHTED
    targets = {name: 0.065 if name in NULL_GRAPHS else 0.07 for name in settings}
    common.print_header(
        "Setting",
        "Size at 0.05",
        "At 0.01",
        "Targets",
        "Mean statistic",
        "Deviation",
        "Power at K - 1",
    )
    for name in common.chosen(settings, flags.only):
        setting, n_power = settings[name], min(flags.draws, _MOST_POWER_DRAWS)
        run = partial(common.replicate, seed=flags.seed, jobs=flags.jobs)
        statistics, pvalues = run(partial(one_test, setting, setting.k), flags.draws).T
        too_few = partial(one_test, setting, setting.k - 1)
        power = f"{np.mean(run(too_few, n_power)[:, 1] < LEVEL):.2f}" if setting.k > 1 else ""
        is_met = np.mean(pvalues < LEVEL) <= targets[name] and np.mean(pvalues < 0.01) <= 0.02
        common.print_row(
            name,
            common.share(pvalues < LEVEL),
            f"{np.mean(pvalues < 0.01):.3f}",
            f"{targets[name]} and 0.02, {'met' if is_met else 'MISSED'}",
            common.mean(statistics),
            f"{statistics.std():.2f}",
            power,
        )


if __name__ == "__main__":
    main()
