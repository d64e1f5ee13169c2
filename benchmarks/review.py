"""The study of reviews: of spoiled labels, of structureless data, and of Leiden on real data.

It needs the `benchmarks` extra.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, damage, datasets, peers, shapes
from benchmarks.gaps import UNEVEN, USUAL, Draw
from benchmarks.populations import Assay, Drawn, Rng, one_population, types
from benchmarks.real_tables import scanpy_labels
from benchmarks.settings import graph
from benchmarks.weighted_settings import HEAVY
from nac_graph.models import Sample, planted_partition

CLOSE_TYPES = ("B", "NK"), ("CD16 Mono", "DC")


def _simulated(draw: Callable[[Rng], Sample]) -> Draw:
    def drawn(rng: Rng) -> Drawn:
        sample = draw(rng)
        return Drawn(sample.matrix, sample.labels)

    return drawn


def _real(name: str, rng: Rng | None = None) -> Drawn:
    loader = datasets.shared_loader()
    if name in loader.GRAPHS:
        return Drawn(*datasets.simple_graph(name))
    return Drawn(*datasets.labelled_table(name, name in loader.BATCHED))


_BY_DESIGN = "sc_celseq2", "sc_celseq2_5cl_p1", "RNAmix_celseq2", "high_school", "football"
KNOWN: dict[str, Draw] = {
    "Graph, 6 blocks, degree 12": _simulated(graph(1200, planted_partition(6, 0.08), 12).draw),
    "Graph, 25 uneven communities": _simulated(partial(shapes.uneven, 2000, 25, 0.45)),
    "Graph, directed": _simulated(graph(800, planted_partition(4, 0.2), 20, directed=True).draw),
    "Graph, heavy weights": _simulated(HEAVY.draw),
    "Table, 12 types of 80": partial(types, [80] * 12, USUAL),
    "Table, sizes from 800 down to 25": partial(types, UNEVEN, USUAL),
    "Table, the same at 0.6 of the distance": partial(types, UNEVEN, USUAL, strength=0.6),
    "Table, in batches": partial(types, [[150, 50, 30, 60], [40, 100, 75, 60]], USUAL),
    **{name: partial(_real, name) for name in _BY_DESIGN},
}
SMALL: dict[str, Draw] = {
    "Graph, 4 blocks, degree 10": _simulated(graph(400, planted_partition(4, 0.1), 10).draw),
    "Graph, one block": _simulated(graph(300, [[1]], 10).draw),
    "Table, 3 types": partial(types, [150, 80, 40], Assay(400)),
    "Table, a cloud": partial(one_population, "cloud", 300, Assay(400)),
    "Table, a path": partial(one_population, "path", 300, Assay(400)),
}
WHOLE: dict[str, Draw] = {
    "Random graph": _simulated(graph(1000, [[1]], 10, shape=1000).draw),
    "Heavy-tailed graph": _simulated(partial(shapes.configuration, 2000, 2.5)),
    "Correlated cloud": partial(one_population, "cloud", 600, USUAL),
    "Horseshoe": partial(one_population, "horseshoe", 600, USUAL),
    "hek293t": partial(_real, "hek293t"),
}


def leiden(data: Drawn, rng: Rng) -> Any:
    """igraph's for a graph, and scanpy's for a table."""
    warnings.simplefilter("ignore")
    seed = int(rng.integers(2**31))
    return peers.leiden(data.counts, seed) if damage.is_graph(data) else scanpy_labels(data, seed)


def _mending(draw: Draw, rng: Rng) -> list[float]:
    data = draw(rng)
    others = damage.halved_at_random, damage.halved_by_k_means, damage.some_swapped
    return [*damage.two_merged(data, rng), *(spoil(data, rng) for spoil in others)]


def _spoiled(run: Any, fragments: Sequence[str]) -> None:
    header = "Merged: split", "Others kept", "Random halves", "k-means halves", "Swaps found"
    common.print_header("Data", *header)
    for name in common.chosen(KNOWN, fragments):
        means = run(partial(_mending, KNOWN[name])).mean(axis=0)
        common.print_row(name, *(f"{mean:.2f}" for mean in means))


def _false_steps(draw: Draw, rng: Rng) -> list[bool]:
    """Whether true labels are split, or merged, and whether a false division stands, or stays."""
    data = draw(rng)
    advice = damage.reviewed(data, data.labels, rng).advice
    halved = damage.reviewed(data, damage.k_means_halves(data, rng), rng)
    n_false, n_untested = halved.k - data.labels.max() - 1, halved.tree.verdicts.count("untested")
    return [
        "split" in advice,
        "merge" in advice,
        n_false > n_untested,
        min(n_false, n_untested) > 0,
    ]


def _errors(run: Any, fragments: Sequence[str]) -> None:
    halves = "A fitted half stands", "One is left untested"
    common.print_header("Data", "A false split", "A false merge", *halves)
    for name in common.chosen(SMALL, fragments):
        steps = run(partial(_false_steps, SMALL[name])).T
        common.print_row(name, *(common.share(step, 2) for step in steps))


def _numbers(draw: Draw, rng: Rng) -> tuple[int, int]:
    review = damage.reviewed(data := draw(rng), leiden(data, rng), rng)
    return len(review.given_names), review.k


def _whole(run: Any, fragments: Sequence[str]) -> None:
    common.print_header("Data", "Leiden's clusters", "Merged into one")
    for name in common.chosen(WHOLE, fragments):
        given, left = run(partial(_numbers, WHOLE[name])).T
        common.print_row(name, common.span(given), common.share(left == 1, 2))


def is_told_to_split(pair: tuple[str, str], rng: Rng) -> bool:
    counts, cells = datasets.shared_loader().table("kang_ifnb")
    is_control = (cells["batch"] == "CTRL").to_numpy()
    labels = cells["label"][is_control].replace(*pair).to_numpy()
    review = damage.reviewed(Drawn(counts[is_control], labels), labels, rng)
    return review.advice[review.given_names.index(pair[1])] == "split"


def _close(run: Any, fragments: Sequence[str]) -> None:
    common.print_header("Merged in the control cells of kang_ifnb", "Told to split")
    for pair in CLOSE_TYPES:
        common.print_row(" and ".join(pair), common.share(run(partial(is_told_to_split, pair)), 2))


def _gain(name: str, rng: Rng) -> list[float]:
    """K before and after, the scores of three partitions, and the time over that of a tree."""
    given = leiden(data := _real(name), rng)
    tree = partial(nac_graph.community_tree, data.counts, batch=data.batches, rng=rng)
    tree()  # so that neither is timed with compiling
    start, review, middle = (
        time.process_time(),
        damage.reviewed(data, given, rng),
        time.process_time(),
    )
    tree()
    ratio = (middle - start) / (time.process_time() - middle)
    score = datasets.agreement if damage.is_graph(data) else adjusted_rand_score
    scores = [score(data.labels, labels) for labels in (given, review.labels, review.better_labels)]
    return [len(review.given_names), review.k, *scores, ratio]


def _of_leiden(collection: str, run: Any, fragments: Sequence[str]) -> None:
    header = "Clusters", "Left", "Leiden", "`labels`", "`better_labels`", "Time over a tree's"
    common.print_header("Data", *header)
    rows = []
    for name in common.chosen(getattr(datasets.shared_loader(), collection), fragments):
        found = run(partial(_gain, name))
        rows.append(found[:, 2:].mean(axis=0))
        ks = (common.span(counts.astype(int)) for counts in found.T[:2])
        common.print_row(name, *ks, *(f"{value:.2f}" for value in rows[-1]))
    if rows:
        common.print_row("Mean", "", "", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


def _left_whole(name: str, rng: Rng) -> list[float]:
    review = damage.reviewed(data := _real(name), data.labels, rng)
    steps = (review.advice.count(step) for step in ("keep", "merge", "split"))
    return [adjusted_rand_score(data.labels, review.labels), *steps]


def _of_known_labels(run: Any, fragments: Sequence[str]) -> None:
    common.print_header("Data", "Agreement with what was given", "Keep", "Merge", "Split")
    scores = []
    for name in common.chosen(datasets.shared_loader().TABLES, fragments):
        of_draws, *steps = run(partial(_left_whole, name)).T
        scores.append(of_draws.mean())
        common.print_row(name, f"{scores[-1]:.2f}", *(common.span(n.astype(int)) for n in steps))
    if scores:
        common.print_row("Mean", f"{np.mean(scores):.3f}", "", "", "")


def small_group_verdicts(size: int, rng: Rng) -> list[bool]:
    """Whether two types are distinct; the same for halves fitted to one cloud; and any merger."""
    assay = Assay(2000, 100_000)
    two, one = types([size] * 2, assay, rng), one_population("cloud", 2 * size, assay, rng)
    reviews = [
        damage.reviewed(two, two.labels, rng),
        damage.reviewed(one, damage.k_means_halves(one, rng), rng),
    ]
    return [*("distinct" in review.verdicts for review in reviews), "merge" in reviews[0].advice]


def _small(run: Any, fragments: Sequence[str]) -> None:
    header = "Two types are distinct", "Fitted halves of a cloud are", "The types are merged"
    common.print_header("Rows in each", *header)
    for size in (3, 5, 8, 12):
        outcomes = run(partial(small_group_verdicts, size)).T
        common.print_row(size, *(common.share(hits, 2) for hits in outcomes))


def main() -> None:
    parts: dict[str, Any] = {
        "spoiled": _spoiled,
        "errors": _errors,
        "whole": _whole,
        "close": _close,
        "known": _of_known_labels,
        "small": _small,
    }
    parts |= {kind: partial(_of_leiden, kind.upper()) for kind in ("graphs", "tables", "batched")}
    arguments = common.parser(__doc__, draws=2)
    arguments.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    flags = arguments.parse_args()
    run = partial(common.replicate, draws=flags.draws, seed=flags.seed, jobs=flags.jobs)
    for name in flags.parts:
        parts[name](run, flags.only)


if __name__ == "__main__":
    main()
