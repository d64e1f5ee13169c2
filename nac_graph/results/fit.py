"""The result of one test."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nac_graph._types import Array
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import Result, as_sets, format_pvalue
from nac_graph.results.run import Picture, Run

if TYPE_CHECKING:
    import pandas

_CONVENTIONAL_LEVEL = 0.05
NOTABLE_MISFIT = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result):
    """Whether K communities explain the data.

    Attributes:
        statistic: Near 0 if they do, and large if they do not.
        pvalue: The chance of a statistic this large if they do.
        k: The number of communities.
        labels: Each node's community from 0, in node order; -1 for a node without edges.
        nodes: The names of the nodes, or of the tested side's rows or columns.
        community_names: What each community was called in `labels=`, or its number.
        community_misfit: Each community's own standardised statistic; NaN if it has none.
        node_misfit: Each node's; NaN if it was not tested.
        noise: The noise that was assumed: `"bernoulli"`, `"poisson"` or `"overdispersed"`.
        diagnostics: The parts of the statistic and the sizes that its accuracy depends on.
        warnings: Reasons not to trust the p-value.
        picture: The reordered matrix, in miniature.
        run: The data's sizes, the options, the seed and the version.
        positions: Where `nodes` sit in a bipartite graph object, or None.
    """

    statistic: float
    pvalue: float
    k: int
    labels: Array
    nodes: list[Hashable]
    community_names: list[Hashable]
    community_misfit: Array
    node_misfit: Array
    noise: str
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    picture: Picture
    run: Run
    positions: Array | None = None

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each community. If names repeat, the sets hold positions instead."""
        return as_sets(self.nodes, self.labels, self.k)

    @property
    def community_sizes(self) -> Array:
        """How many nodes each community has."""
        return np.bincount(self.labels[self.labels >= 0], minlength=self.k)

    @property
    def n_set_aside(self) -> int:
        """How many nodes were left out for having no edges."""
        return int(np.count_nonzero(self.labels < 0))

    def verdict(self) -> str:
        """The answer, in plain words."""
        model = self.run.clusters(self.k)
        if self.run.options.get("labels") == "given":
            model = f"the given partition into {model}"
        if not self.diagnostics.get("is_informative", 1):
            return f"The data are too thin or too regular to test {model}."
        if self.pvalue < _CONVENTIONAL_LEVEL:
            return f"The data are not explained by {model} ({format_pvalue(self.pvalue)})."
        return f"The data are consistent with {model} ({format_pvalue(self.pvalue)})."

    def _details(self) -> list[str]:
        options = self.run.options
        lines = [
            f"Statistic {self.statistic:.2f}, where near 0 is a good fit ({options['method']}, "
            f"{options['calibration']} calibration, {self.run.describe_noise(self.noise)})."
        ]
        misfit = np.nan_to_num(self.community_misfit, nan=0.0)
        worst = [c for c in np.argsort(-misfit)[:3] if misfit[c] > NOTABLE_MISFIT]
        if worst and self.k > 1 and self.pvalue < _CONVENTIONAL_LEVEL:
            named = ", ".join(f"{self.community_names[c]!r} ({misfit[c]:.1f})" for c in worst)
            lines.append(f"Worst fit: {'community' if self.run.is_square else 'cluster'} {named}.")
        return lines

    def to_frame(self) -> pandas.DataFrame:
        """One row for each node: its name, its community and its misfit."""
        import pandas

        nodes = pandas.Series(self.nodes, dtype=object)
        return pandas.DataFrame({"node": nodes, "label": self.labels, "misfit": self.node_misfit})

    def community_frame(self) -> pandas.DataFrame:
        """One row for each community: its name, its size and its misfit."""
        import pandas

        names = pandas.Series(self.community_names, dtype=object)
        return pandas.DataFrame(
            {"community": names, "size": self.community_sizes, "misfit": self.community_misfit}
        )

    def _annotation(self) -> Annotation:
        summary: dict[str, str | int | float | bool] = {
            "k": self.k,
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "method": self.run.options["method"],
            "noise": self.noise,
            "axis": self.run.axis,
            "seed": str(self.run.seed),  # text, because HDF5 cannot hold every integer
            "version": self.run.version,
        }
        side = LabelledSide(self.run.axis, self.nodes, self.labels, self.positions)
        return Annotation((side,), summary)
