"""The study of `predict`: on the other half of a table, on other batches, and on unseen types."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, datasets
from benchmarks.populations import Drawn, Rng

_PURE, _FEWEST = 0.85, 15  # of a type that counts as distinct


def _fitted(data: Drawn, rows: Any, rng: Rng) -> nac_graph.TreeResult:
    batches = None if data.batches is None else data.batches[rows]
    return nac_graph.community_tree(data.counts[rows], kind="counts", batch=batches, rng=rng)


def _largest_distinct_type(truth: Any, tree: nac_graph.TreeResult) -> int | None:
    """The largest that is nearly the same as one of the groups that gaps part."""
    groups = tree.labels_at(tree.distinct_k or 1)
    for label in np.argsort(-np.bincount(truth)):
        is_type = truth == label
        is_group = groups == np.bincount(groups[is_type] + 1, minlength=1).argmax() - 1
        n_both = np.sum(is_type & is_group)
        if min(n_both, np.sum(~is_type)) >= _FEWEST and n_both >= _PURE * max(
            is_type.sum(), is_group.sum()
        ):
            return int(label)
    return None


def scores(data: Drawn, rng: Rng) -> list[float]:
    """The agreement of the fit and of the prediction, and three shares that get the label -1.

    Those are of the new rows; and with a distinct type left out of the fit, of it and of the rest.
    With batches, the new rows are the last batch.
    """
    is_new = rng.random(len(data.labels)) < 0.5
    is_new = is_new if data.batches is None else data.batches == data.batches.max()
    tree, new, truth = _fitted(data, ~is_new, rng), data.counts[is_new], data.labels[is_new]
    labels = tree.predict(new)["label"]
    found = [
        adjusted_rand_score(data.labels[~is_new], tree.labels),
        adjusted_rand_score(truth, labels),
    ]
    found.append(np.mean(labels < 0))
    unseen = _largest_distinct_type(data.labels[~is_new], tree)
    if unseen is None or unseen not in truth:
        return [*found, np.nan, np.nan]
    is_unlike = _fitted(data, ~is_new & (data.labels != unseen), rng).predict(new)["label"] < 0
    return [*found, is_unlike[truth == unseen].mean(), is_unlike[truth != unseen].mean()]


def _mean(rows: Any) -> Any:
    return np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan)


def main() -> None:
    flags, loader = common.parser(__doc__, draws=2).parse_args(), datasets.shared_loader()
    for names in (loader.TABLES, loader.BATCHED):
        common.print_header(
            "Table", "Fit", "Predicted", "-1", "-1 in an unseen type", "-1 beside it"
        )
        rows = []
        for name in common.chosen(names, flags.only):
            data = Drawn(*datasets.labelled_table(name, name in loader.BATCHED))
            found = common.replicate(partial(scores, data), flags.draws, flags.seed, flags.jobs)
            rows.append(_mean(found))
            common.print_row(name, *("" if np.isnan(x) else f"{x:.2f}" for x in rows[-1]))
        if rows:
            common.print_row("Mean", *(f"{value:.3f}" for value in _mean(rows)))


if __name__ == "__main__":
    main()
