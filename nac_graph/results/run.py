"""What every result records about its data and its settings."""

from dataclasses import dataclass, field
from typing import Any

from nac_graph.fit_tests.options import Calibration
from nac_graph.inputs.network import describe_size
from nac_graph.inputs.options import KINDS, SQUARE_KINDS
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, NumberTable
from nac_graph.results.terms import Terms, terms_for

WITHOUT_FIT_TEST = "community_tree", "review_communities", "rank_attributes", "compare_networks"


@dataclass(frozen=True)
class Run:
    """What was analysed, and what is needed to repeat it.

    Attributes:
        function: The public function that was called.
        kind: `"undirected"`, `"directed"`, `"bipartite"` or `"counts"`.
        shape: The numbers of rows and columns, empty ones included.
        n_edges: The number of linked pairs, or of non-zero cells.
        n_self_loops: How many nodes had a self-loop, which was dropped.
        n_empty: How many rows and how many columns were set aside for having no edges.
        axis: The side that was tested, `"rows"` or `"columns"`.
        notes: What was changed or assumed on the way in.
        options: The keywords in force, with defaults resolved, as plain values.
        seed: Pass this as `rng=` to get the same result again.
        version: The version of nac-graph.
        weight_power: The power that tempered a graph's weights, or None if it had only counts.
        doubts: Warnings that the input may have been misread, or None.
        sketch_size: About how many rows of a large table its models were learnt on, or None.
        has_former_names: True if nodes are called by their positions in a graph that was converted
            from one where they had other names; or None.
    """

    function: str
    kind: str
    shape: tuple[int, int]
    n_edges: int
    n_self_loops: int
    n_empty: tuple[int, int]
    axis: str
    notes: tuple[str, ...]
    options: dict[str, Any]
    seed: int
    version: str
    weight_power: float | None = field(default=None, metadata=IF_ANY)
    doubts: tuple[str, ...] | None = field(default=None, metadata=IF_ANY)
    sketch_size: int | None = field(default=None, metadata=IF_ANY)
    has_former_names: bool | None = field(default=None, metadata=IF_ANY)

    @property
    def is_square(self) -> bool:
        """Whether the data is a one-sided graph."""
        return self.kind in SQUARE_KINDS

    @property
    def _calibration(self) -> Calibration:
        return Calibration.of(self.options)

    @property
    def _terms(self) -> Terms:
        return terms_for(self.kind, self.axis, self._design)

    @property
    def _design(self) -> str:
        """What was allowed for, as a noun; or ""."""
        nouns = {"batch": "batch", "covariates": "a covariate"}
        return " or ".join(noun for name, noun in nouns.items() if self.options.get(name))

    def _stamp(self) -> dict[str, Any]:
        """What repeats the run. The seed is text, because HDF5 cannot hold every integer."""
        return {"seed": str(self.seed), "version": self.version}

    def _conditions(self) -> Conditions:
        yield "kind", self.kind in KINDS
        yield "axis", self.axis in ("rows", "columns")
        yield "shape", len(self.shape) == len(self.n_empty) == 2
        if self.function in WITHOUT_FIT_TEST:
            return
        yield "options", {"method", "calibration"} <= self.options.keys()
        yield "calibration", self._calibration.name == self.options["calibration"]

    def clusters(self, k: int) -> str:
        """`k` with the right noun, such as "2 communities" or "1 row cluster"."""
        return f"{k} {self._terms.full_unit if k == 1 else self._terms.full_units}"

    def describe_noise(self, noise: str) -> str:
        """The noise that the statistic assumed. The paper's formula ignores what was estimated."""
        return f"{'poisson' if self._calibration.is_asymptotic else noise} noise"

    def describe_data(self) -> str:
        """The kind, the sizes and what was set aside, in a sentence or two."""
        size = f"Data: {describe_size(self.kind, self.shape, self.n_edges)}."
        aside = describe_set_aside(self.kind, self.n_empty, self.n_self_loops)
        return " ".join([size, *aside, *self.notes, *self._on_weights(), *self._on_sketch()])

    def _on_covariates(self) -> list[str]:
        """Sentences for a methods section, or none."""
        if not (given := self.options.get("covariates")):
            return []
        names = (
            ""
            if given == "given"
            else f" ({given if isinstance(given, str) else ', '.join(given)})"
        )
        return [f"The model allowed for covariates{names}. {self._terms.covariate_model}"]

    def _on_unlabelled(self) -> list[str]:
        """A sentence, or none."""
        is_skipped = self.options.get("skip_unlabelled")
        return [f"Unlabelled {self._terms.members} were not judged."] if is_skipped else []

    def _on_sketch(self) -> list[str]:
        """A sentence, or none."""
        if self.sketch_size is None:
            return []
        return [
            f"The table is large, so models were learnt on about {self.sketch_size:,} {self.axis}, "
            "drawn so as to keep rare groups, and then applied to all."
        ]

    def _on_weights(self) -> list[str]:
        """A sentence, or none."""
        if not self.weight_power:
            return [] if self.weight_power is None else ["The weights differ too little to matter."]
        return [
            "Each weight was divided by the typical weights of its two ends, and raised to the "
            f"power {self.weight_power:g}."
        ]


def describe_set_aside(kind: str, n_empty: tuple[int, int], n_self_loops: int) -> list[str]:
    """One sentence on what was left out, or none."""
    counts = [*zip(n_empty, terms_for(kind).empty, strict=False), (n_self_loops, "self-loop")]
    aside = [f"{n:,} {noun}{'' if n == 1 else 's'}" for n, noun in counts if n]
    return [f"Set aside: {', '.join(aside)}."] if aside else []


@dataclass(frozen=True, eq=False)
class Picture:
    """The matrix reordered by cluster and shrunk to a small grid, for plots and reports.

    Attributes:
        values: Each tile's mean count, or mean tempered weight. For count matrices it is instead
            the tile's total over what its row and column totals lead one to expect, so that 1 means
            no preference.
        row_edges: Where each band of tiles starts among the reordered rows, and the end.
        column_edges: The same for the columns.
        row_borders: Where each cluster starts among the reordered rows, and the end.
        column_borders: The same for the columns. With no column clusters of their own, columns are
            grouped by the row cluster that favours them most.
    """

    values: NumberTable
    row_edges: Integers
    column_edges: Integers
    row_borders: Integers
    column_borders: Integers

    def _conditions(self) -> Conditions:
        yield "values", self.values.shape == (len(self.row_edges) - 1, len(self.column_edges) - 1)
        yield "borders", min(len(self.row_borders), len(self.column_borders)) >= 2
