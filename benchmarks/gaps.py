"""The tree study on simulated tables: one population, types apart or touching, and batches."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common
from benchmarks.populations import (
    SHAPES,
    Assay,
    Drawn,
    Rng,
    one_population,
    touching_types,
    types,
    with_doublets,
    with_outliers,
)

Draw = Callable[[Rng], Drawn]
USUAL = Assay()
SIZES = {
    "50 x 20,000": (50, Assay(20_000, 10_000)),
    "200 x 1,000": (200, USUAL),
    "500 x 30": (500, Assay(30, 300)),
    "2,000 x 30, 10 counts a row": (2000, Assay(30, 10)),
    "2,000 x 1,000": (2000, USUAL),
}
LARGE_SIZES = {
    "20,000 x 30": (20_000, Assay(30, 300)),
    "20,000 x 20,000": (20_000, Assay(20_000, 1000)),
}
UNEVEN = 800, 400, 200, 100, 50, 25
TYPES: dict[str, Draw] = {
    "12 types of 80": partial(types, [80] * 12, USUAL),
    "30 types of 50": partial(types, [50] * 30, USUAL),
    "Sizes from 800 down to 25": partial(types, UNEVEN, USUAL),
    "The same, at 0.6 of the distance": partial(types, UNEVEN, USUAL, strength=0.6),
    "4 types and 10% doublets": lambda rng: with_doublets(types(UNEVEN[:4], USUAL, rng), 0.1, rng),
    "2 types and 40 outliers": lambda rng: with_outliers(types([400, 400], USUAL, rng), 40, rng),
    "Batches of unlike composition": partial(types, [[300, 50, 30], [40, 200, 150]], USUAL),
    "Batches that each lack a type": partial(types, [[150, 150, 0], [0, 150, 150]], USUAL),
    "20 batches of 60": partial(types, [[10] * 6] * 20, USUAL),
}
NULL_BATCHES = {
    "Poisson, unlike composition": ([[100, 60, 40], [40, 60, 100]], Assay(300, 1000, 0)),
    "negative binomial, unlike composition": ([[100, 60, 40], [40, 60, 100]], Assay(300, 1000)),
    "each batch lacks a type": ([[100, 100, 0], [0, 100, 100]], Assay(300, 1000)),
    "20 batches of 21": ([[7] * 3] * 20, Assay(300, 1000)),
}


def numbers_found(shape: str, n: int, assay: Assay, rng: Rng) -> tuple[int, int, int]:
    """The K of the tree, of `select_k` and of the gaps alone, on one population."""
    if shape in SHAPES:
        drawn = one_population(shape, n, assay, rng)
    else:
        drawn = types([[n // 2]] * 2, assay, rng)
    found = _select(drawn, rng)
    return found.tree.k, found.k, found.tree.distinct_k


def recovery(draw: Draw, rng: Rng) -> tuple[bool, float, float, float]:
    """Whether K is right, the agreement, and the mean confidence in true rows and in strays."""
    drawn = draw(rng)
    found, is_true = _select(drawn, rng), drawn.labels >= 0
    agreement = adjusted_rand_score(drawn.labels[is_true], found.labels[is_true])
    confidence = found.tree.confidence
    of_strays = np.nan if is_true.all() else confidence[~is_true].mean()
    return found.k == drawn.labels.max() + 1, agreement, confidence[is_true].mean(), of_strays


def batch_pvalues(sizes: Any, assay: Assay, rng: Rng) -> tuple[float, float, float]:
    """At the true K, at one fewer, and at the true K with the batches ignored."""
    drawn, k = types(sizes, assay, rng, variation=0), len(sizes[0])
    test = partial(nac_graph.nac_test, drawn.counts, kind="counts", rng=rng)
    within = partial(test, batch=drawn.batches)
    return within(k).pvalue, within(k - 1).pvalue, test(k).pvalue


def _select(drawn: Drawn, rng: Rng) -> Any:
    return nac_graph.select_k(drawn.counts, kind="counts", batch=drawn.batches, rng=rng)


def _one_population(run: Any, sizes: dict[str, tuple[int, Assay]]) -> None:
    shapes = *SHAPES, "batches"
    common.print_header("Rows x columns", *shapes)
    all_shares = []
    for name, size in sizes.items():
        shares = [(run(partial(numbers_found, shape, *size)) == 1).mean(axis=0) for shape in shapes]
        cells = (" / ".join(dict.fromkeys(f"{x:.2f}" for x in of_shape[:2])) for of_shape in shares)
        common.print_row(name, *cells)
        all_shares += shares[1 : len(SHAPES)]
    tree, chosen, gaps = np.mean(all_shares, axis=0)
    print(
        f"\nOne group, from cloud to cycle: tree {tree:.3f}, select_k {chosen:.3f}, gaps {gaps:.3f}"
    )


def _touching_scores(k: int, distance: float, rng: Rng) -> tuple[float, ...]:
    drawn = touching_types(k, 2000, distance, USUAL, rng)
    tree = nac_graph.community_tree(drawn.counts, kind="counts", rng=rng)
    scores = (
        adjusted_rand_score(drawn.labels, tree.labels_at(n)) for n in (tree.k, tree.distinct_k or 1)
    )
    return tree.k, *scores


def _touching(run: Any) -> None:
    distances = 2, 2.5, 3, 4
    common.print_header("Types", *(f"{distance} apart" for distance in distances))
    for k in (2, 4, 8):
        found = (run(partial(_touching_scores, k, distance)).T for distance in distances)
        cells = (
            f"{np.mean(ks > 1):.0%}; {scores.mean():.2f} ({of_gaps.mean():.2f})"
            for ks, scores, of_gaps in found
        )
        common.print_row(k, *cells)


def _types(run: Any) -> None:
    common.print_header("Table", "Right K", "ARI", "Confidence", "That of strays")
    for name, draw in TYPES.items():
        means = run(partial(recovery, draw)).mean(axis=0)
        common.print_row(name, *("" if np.isnan(mean) else f"{mean:.2f}" for mean in means))


def _size(run: Any) -> None:
    common.print_header("Batches", "Size at 0.05", "Power at K - 1", "Size without `batch=`")
    for name, setting in NULL_BATCHES.items():
        rejected = run(partial(batch_pvalues, *setting)) < 0.05
        others = (f"{share:.2f}" for share in rejected.mean(axis=0)[1:])
        common.print_row(name, common.share(rejected[:, 0]), *others)


def main() -> None:
    flags = common.parser(__doc__, draws=2).parse_args()
    run = partial(common.replicate, draws=flags.draws, seed=flags.seed, jobs=flags.jobs)
    parts: dict[str, Any] = {
        "one": partial(_one_population, sizes=SIZES),
        "types": _types,
        "touching": _touching,
        "size": _size,
    }
    for name in common.chosen(parts, flags.only):
        parts[name](run)
    if "large" in flags.only:
        _one_population(run, LARGE_SIZES)


if __name__ == "__main__":
    main()
