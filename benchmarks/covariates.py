"""The study of covariates, of ranking attributes, and of partitions with missing labels."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score, adjusted_rand_score

import nac_graph
from benchmarks import common, datasets
from benchmarks.covariate_settings import (
    DESIGNS,
    WITH_COMMUNITIES,
    GraphSetting,
    Setting,
    TableSetting,
    correlated,
    crossed,
)
from benchmarks.timing import cost
from nac_graph.models import planted_partition, sample_dcsbm

PARTS = "trees", "size", "ranking", "colleges", "cost"
COLLEGES = "Caltech36", "Reed98", "Swarthmore42", "Wellesley22", "Bucknell39", "Stanford3"
RANKED: dict[str, Setting] = {
    "graph": GraphSetting(k=4, levels=(), n=800, degree=20),
    "graph, directed": GraphSetting(k=4, levels=(), n=800, degree=10, is_directed=True),
    "graph, weights": GraphSetting(k=4, levels=(), n=800, degree=20, edges="weights"),
    "table": TableSetting(k=4, levels=(), n=500),
}


def tree_answers(setting: Setting, rng: np.random.Generator) -> tuple[int, float]:
    """K, and the adjusted Rand index among the nodes that have edges."""
    network, labels, attributes = setting.draw(rng)
    tree = nac_graph.community_tree(network, covariates=attributes, rng=rng, progress=False)
    return tree.k, adjusted_rand_score(labels[tree.labels >= 0], tree.labels[tree.labels >= 0])


def pvalue_at_true_k(setting: Setting, rng: np.random.Generator) -> float:
    network, _, attributes = setting.draw(rng)
    options: dict[str, Any] = {"covariates": attributes, "rng": rng, "progress": False}
    return nac_graph.nac_test(network, setting.k, **options).pvalue


def pvalue_with_unlabelled(setting: Setting, rng: np.random.Generator) -> float:
    """One whole community has no labels, and a third of the others."""
    network, labels, _ = setting.draw(rng)
    given = np.where((labels == 0) | (rng.random(len(labels)) < 1 / 3), -1, labels)
    return nac_graph.nac_test(network, labels=given, skip_unlabelled=True, rng=rng).pvalue


def ranking_answers(setting: Setting, rng: np.random.Generator) -> list[float]:
    """The p-values of four unrelated attributes, and shares of the true one and of a correlate."""
    network, labels, _ = setting.draw(rng)
    n, log_totals = len(labels), np.log1p(network.matrix.sum(axis=1))
    log_totals -= (np.bincount(labels, log_totals) / np.bincount(labels))[labels]
    unrelated = {
        "5 levels": rng.integers(5, size=n),
        "many levels": rng.integers(n // 3, size=n).astype(str),
        "numeric": rng.normal(size=n),
        "noisy degree": log_totals + rng.normal(0, 0.3, n),
    }
    related = {
        "true": np.where(rng.random(n) < 0.2, np.nan, labels),
        "correlate": np.where(rng.random(n) < 0.7, labels, rng.integers(setting.k, size=n)),
    }
    ranking = nac_graph.rank_attributes(network, unrelated | related, rng=rng, progress=False)
    frame = ranking.to_frame().set_index("attribute")
    shares = frame.explained[["many levels", "true", "correlate"]]
    return [*frame.pvalue[list(unrelated)], *shares, frame.explained_beyond_others["correlate"]]


def college_answers(name: str, rng: np.random.Generator) -> list[Any]:
    """The first attribute; and given that, the tree's AMI with it and with dorm or year."""
    matrix, students = datasets.facebook_attributes(name)
    ranking = nac_graph.rank_attributes(matrix, students, rng=rng, progress=False)
    first = ranking.attributes[0]
    other = "year" if first == "dorm" else "dorm"
    tree = nac_graph.community_tree(matrix, covariates=students[first], rng=rng, progress=False)
    is_known = students[[first, other]].notna().all(axis=1).to_numpy()

    def agreement(attribute: str, labels: Any) -> float:
        return float(
            adjusted_mutual_info_score(students[attribute].cat.codes[is_known], labels[is_known])
        )

    at_best = max(agreement(other, tree.labels_at(k)) for k in tree.levels)
    scores = [agreement(each, found.labels) for each in (first, other) for found in (ranking, tree)]
    return [first, ranking.explained[0], *scores, at_best]


def _large_graph(n: int, levels: int | None, rng: np.random.Generator) -> tuple[Any, Any]:
    """Ten communities, and half as many edges again among nodes that are alike in an attribute."""
    matrix = sample_dcsbm(n, planted_partition(10, 0.05), mean_degree=14, rng=rng).matrix
    order, width = rng.permutation(n), n // (levels or 10)
    sources = rng.integers(n, size=7 * n // 2)
    starts = sources // width * width if levels else sources
    targets = (starts + rng.integers(width, size=len(sources))).clip(max=n - 1)
    alike = sparse.csr_array((np.ones(len(sources)), (order[sources], order[targets])), (n, n))
    places = np.argsort(order)
    network = nac_graph.Network.from_matrix((matrix + alike + alike.T).sign())
    return network, places // width if levels else places / n


def _large_table(levels: int | None, rng: np.random.Generator) -> tuple[Any, Any]:
    setting = TableSetting(k=6, levels=(levels,), strength=0.3, n=5000, n_columns=3000)
    network, _, attributes = setting.draw(rng)
    return network, attributes


def _costs(network: Any, covariate: Any, k: int, seed: int) -> list[list[tuple[float, int]]]:
    """With the covariate and without: the cost of the tree, and that of the test."""
    options: dict[str, Any] = {"rng": seed, "progress": False}
    functions = nac_graph.community_tree, partial(nac_graph.nac_test, k=k)
    return [
        [cost(partial(function, network, covariates=given, **options)) for function in functions]
        for given in (covariate, None)
    ]


def print_cost(fragments: list[str], seed: int) -> None:
    rng = np.random.default_rng(seed)
    makers: dict[str, tuple[Callable[..., Any], int]] = {
        "graph, 5,000 nodes": (partial(_large_graph, 5_000), 10),
        "graph, 50,000 nodes": (partial(_large_graph, 50_000), 10),
        "table, 5,000 x 3,000": (_large_table, 6),
    }
    _costs(*_large_graph(5_000, 5, np.random.default_rng(seed)), 10, seed)  # loads the libraries
    common.print_header("Data", "Covariate", "Tree: time", "Memory", "Test: time", "Memory")
    for name in common.chosen(makers, fragments):
        make, k = makers[name]
        for levels in (5, 200, None):
            # Several draws, since a test that rejects is run again with finer labels.
            draws = (make(levels, rng) for _ in range(4))
            costs = [_costs(network, covariate, k, seed) for network, covariate in draws]
            with_covariate, without = np.sum(costs, axis=0)
            ratios = (with_covariate / without).ravel()
            sort = f"{levels} levels" if levels else "numeric"
            common.print_row(name, sort, *(f"{ratio:.2f}" for ratio in ratios))


def main() -> None:
    parser = common.parser(__doc__, draws=200)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    flags = parser.parse_args()
    warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
    run = partial(common.replicate, seed=flags.seed, jobs=flags.jobs)
    designs, draws, fifth = common.chosen(DESIGNS, flags.only), flags.draws, -(-flags.draws // 5)
    if "trees" in flags.parts:
        common.print_header("Covariates", "1 community", "Crossed: ARI", "Correlated: ARI")
        for name in designs:
            is_one = run(partial(tree_answers, DESIGNS[name]), draws // 2)[:, 0] == 1
            settings = [crossed(name), correlated(name)]
            scores = [run(partial(tree_answers, each), fifth)[:, 1] for each in settings]
            common.print_row(
                name, f"{is_one.mean():.2f}", *(f"{each.mean():.2f}" for each in scores)
            )
    if "size" in flags.parts:
        common.print_header("Covariates", "K = 1", "Crossed", "Correlated")
        for name in designs:
            settings = [DESIGNS[name], crossed(name), correlated(name)]
            settings = settings if name in WITH_COMMUNITIES else settings[:1]
            sizes = [
                np.mean(run(partial(pvalue_at_true_k, each), draws) < 0.05) for each in settings
            ]
            common.print_row(name, *(f"{size:.3f}" for size in sizes))
    if "ranking" in flags.parts:
        unrelated = "5 levels", "Many levels", "Numeric", "Noisy degree"
        shares = "Share: many levels", "True", "Correlate", "Its most beyond"
        common.print_header("Data", *unrelated, *shares, "Size with unlabelled")
        for name in common.chosen(RANKED, flags.only):
            found = run(partial(ranking_answers, RANKED[name]), draws)
            size = np.mean(run(partial(pvalue_with_unlabelled, RANKED[name]), draws) < 0.05)
            cells = *(found[:, :4] <= 0.05).mean(axis=0), *found[:, 4:7].mean(axis=0)
            common.print_row(name, *(f"{x:.3f}" for x in (*cells, found[:, 7].max(), size)))
    if "colleges" in flags.parts:
        columns = (
            "AMI with it: plain",
            "Given it",
            "With the other: plain",
            "Given it",
            "Best level",
        )
        common.print_header("College", "First", "Share", *columns)
        for name in common.chosen(COLLEGES, flags.only):
            found = run(partial(college_answers, name), 6)
            means = found[:, 1:].astype(float).mean(axis=0)
            common.print_row(
                name, " or ".join(np.unique(found[:, 0])), *(f"{x:.2f}" for x in means)
            )
    if "cost" in flags.parts:
        print_cost(flags.only, flags.seed)


if __name__ == "__main__":
    main()
