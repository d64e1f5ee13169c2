"""One call's data, options and seed, checked and held together."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, Self, TypedDict

import numpy as np

from nac_graph._types import Array
from nac_graph._version import __version__
from nac_graph.api.batches import Batches
from nac_graph.api.large import obstacle, prepared
from nac_graph.api.map_data import make_map_data
from nac_graph.api.picture import make_picture
from nac_graph.api.reliability import doubts
from nac_graph.api.weights import Weighing, weigh
from nac_graph.errors import InputError
from nac_graph.fit_tests.chunked import ChunkedCrossfit
from nac_graph.fit_tests.explained import Structure
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.method import Method
from nac_graph.fit_tests.methods import DEFAULT, METHODS
from nac_graph.fit_tests.noise import Weighted
from nac_graph.fit_tests.options import Options
from nac_graph.hierarchy.survey import surveyed
from nac_graph.inputs.checks import check_choice, check_integer, look_up
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.large import LargeTable
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.options import InputOptions
from nac_graph.inputs.partitions import encode_labels
from nac_graph.inputs.problem import Problem
from nac_graph.results.fit import FitResult
from nac_graph.results.map_data import MapData
from nac_graph.results.run import Run
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_NODES_PER_DEFAULT_CLUSTER = 5  # a smaller cluster draws a warning


class DataKeywords(TypedDict, total=False):
    """The options that all analysis functions share. `nac_test` documents them."""

    kind: str | None
    axis: str
    batch: Any
    weight: str | Literal[False] | None
    noise: str
    layer: str | None
    sides: Any
    round_values: bool
    rng: Any
    n_jobs: int | None
    progress: bool | None


class Keywords(DataKeywords, total=False):
    """With those of the test."""

    method: str
    calibration: str | None
    clusterer: Any
    degree_quantile: float
    degree_corrected: bool
    n_bootstrap: int | None
    bootstrap_model: str | None
    bootstrap_rule: str


class DefaultInt(int):
    """A default that may shrink to suit small data, unlike the same number typed by the user."""


class DefaultFloat(float):
    """A default that may grow to suit small data, unlike the same number typed by the user."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """`problem` has the side named by `axis` as its rows."""

    function: str
    network: Network
    problem: Problem
    axis: str
    method: type[Method]
    options: Options
    reading: InputOptions
    seeds: Seeds
    workers: Workers
    weighing: Weighing
    batches: Batches | None = None

    @classmethod
    def of(
        cls,
        function: str,
        data: Any,
        keywords: Mapping[str, Any],
        methods: Mapping[str, type[Method]] = METHODS,
        *,
        needs_two_sides: bool = False,
        accepted: type = Keywords,
    ) -> Self:
        """Check the keywords, and then read the data."""
        for name in keywords:
            if name not in accepted.__annotations__:
                home = "nac_test" if accepted is Keywords else function
                hint = "rng=" if name in ("seed", "random_state") else f"help(nac_graph.{home})"
                raise TypeError(
                    f"{function}() got an unexpected keyword argument {name!r}. See {hint}"
                )
        method = look_up("method", keywords.get("method", DEFAULT), methods)
        options = method.options_from(keywords)
        names = [field.name for field in fields(InputOptions) if field.name in keywords]
        given = {name: keywords[name] for name in names}
        reading = InputOptions(**given, weighted=options.noise is Weighted, backed=True)
        axis = keywords.get("axis", "rows")
        check_choice("axis", axis, ("rows", "columns"))
        workers = Workers(keywords.get("n_jobs"), keywords.get("progress"))
        seeds = Seeds.from_rng(keywords.get("rng"))
        network = to_network(data, reading)
        if needs_two_sides and network.is_square:
            network = _as_table(data, network, reading)
        if method.needs_undirected and network.kind != "undirected":
            raise InputError(
                f"method={method.name!r} is for undirected graphs, and the kind of this data "
                f"is {network.kind!r}. Use method='crossfit', or pass kind='undirected'."
            )
        network, problem = prepared(network, obstacle(function, method, options, axis), workers)
        weighing = weigh(problem, options, seeds)
        problem = weighing.problem
        analysis = cls(
            function, network, problem, "rows", method, options, reading, seeds, workers, weighing
        )
        if (batch := keywords.get("batch")) is not None:
            analysis = replace(analysis, batches=Batches.of(batch, network, problem, axis, seeds))
        analysis = analysis._along("rows") if axis == "rows" else analysis.of_columns()
        if not isinstance(analysis.problem, LargeTable):
            return analysis
        with single_threaded_blas():
            return replace(analysis, problem=surveyed(analysis.problem, seeds.child("survey")))

    def of_columns(self) -> Self:
        if self.network.is_square:
            raise InputError(
                f"axis='columns' is for bipartite and count data. This {self.network.kind} graph "
                "has one set of nodes; pass kind='counts' to treat its matrix as a table."
            )
        return self._along("columns")

    def _along(self, axis: str) -> Self:
        if self.batches is not None:
            return replace(self, problem=self.batches.problem_of(axis, self.seeds), axis=axis)
        if axis == self.axis:
            return self
        return replace(self, problem=self.problem.transpose(), axis=axis)

    @property
    def sides(self) -> tuple[Side, Side]:
        """The tested side, and the other one."""
        rows, columns = self.network.rows, self.network.columns
        return (rows, columns) if self.axis == "rows" else (columns, rows)

    def start(self, largest_k: int = 1) -> Any:
        """The method, applied to this data. Its sort is that of the `methods` that were allowed."""
        method = ChunkedCrossfit if isinstance(self.problem, LargeTable) else self.method
        return method(self.problem, self.options, self.seeds, self.workers, largest_k)

    @property
    def capacity(self) -> int:
        """The largest K that can be tested: two members each, and a column to spare."""
        return min(self.problem.n_rows // 2, self.problem.shape[1] - 1)

    def check_k(self, name: str, k: Any, minimum: int = 1) -> int:
        """Refuse a K that the data cannot hold; a default shrinks instead."""
        if isinstance(k, DefaultInt):
            comfortable = self.problem.n_rows // _NODES_PER_DEFAULT_CLUSTER
            k = max(min(k, max(comfortable, 2), self.capacity), minimum)
        k = check_integer(name, k, minimum)
        if k > (most := self.capacity):
            n_rows, n_columns = self.problem.shape
            other = "columns" if self.axis == "rows" else "rows"
            size = f"{n_rows:,} non-empty {self.axis} and {n_columns:,} {other}"
            size = f"{n_rows:,} nodes with edges" if self.problem.is_square else size
            remedy = f"Use at most {most}." if most else "It is too small to test."
            raise InputError(f"{name}={k} is more than data with {size} can hold. {remedy}")
        if k < self.method.smallest_k:
            raise InputError(
                f"method={self.method.name!r} cannot test one community, since it would have a "
                f"single column. Use method='{self.method.name}+', or {name}=2 or more."
            )
        return k

    def k_range(self, k_min: int, k_max: int) -> range:
        k_min = self.method.smallest_k if isinstance(k_min, DefaultInt) else k_min
        k_min = self.check_k("k_min", k_min)
        return range(k_min, self.check_k("k_max", k_max, minimum=k_min) + 1)

    def given_partition(
        self, labels: Any, name: str, doubts: list[str] | None = None
    ) -> tuple[Partition, list[Hashable]]:
        """The user's labels, and the user's name for each community.

        Ids that could be read in two ways are refused, unless there are `doubts` to add to.
        """
        kept = self.problem.kept_rows
        codes, names = encode_labels(labels, self.sides[0], kept, name, doubts)
        n_empty = np.bincount(codes[~kept & (codes >= 0)], minlength=len(names))
        return Partition(len(names), codes[kept], is_given=True, n_empty=n_empty), names

    def run(self, **settings: Any) -> Run:
        """The record of this call, with the settings that are the function's own."""
        run = self.untested_run(**settings)
        testing = {"method": self.method.name} | self.options.as_keywords()
        return replace(run, options=testing | run.options)

    def untested_run(self, **settings: Any) -> Run:
        """The same for a function that takes no options of the test."""
        options = vars(self.reading) | {"noise": self.options.noise.name}
        del options["weighted"], options["backed"]
        if not isinstance(options["sides"], str | None):
            options["sides"] = "given"
        if self.batches is not None:
            options["batch"] = self.batches.recorded
        masks = self.problem.kept_rows, self.problem.kept_columns
        empty = [int((~mask).sum()) for mask in (masks if self.axis == "rows" else masks[::-1])]
        network = self.network
        return Run(
            self.function,
            network.kind,
            network.shape,
            network.n_edges,
            network.n_self_loops,
            (empty[0], empty[1]),
            self.axis,
            network.notes + self.weighing.notes + (self.batches.notes if self.batches else ()),
            options | {"axis": self.axis} | settings,
            self.seeds.root,
            __version__,
            self.weighing.power,
            sketch_size=self.problem.sketch_size if isinstance(self.problem, LargeTable) else None,
        )

    @cached_property
    def _structures(self) -> dict[bytes, Structure]:
        return {}

    def structure(self, partition: Partition) -> Structure:
        """It is measured once, though a selection's test and its tree both ask."""
        if (key := partition.labels.astype(np.int32).tobytes()) not in self._structures:
            self._structures[key] = self.start().structure(partition)
        return self._structures[key]

    def map_data(self, labels: Array) -> MapData:
        with single_threaded_blas():
            return make_map_data(self.problem, self.sides[0], labels, self.seeds.rng("map"))

    def fit_result(
        self, partition: Partition, outcome: Outcome, run: Run, names: list[Hashable] | None = None
    ) -> FitResult:
        """An outcome, back in the user's terms."""
        problem, side, tester = self.problem, self.sides[0], self.start()
        explained, by_community = self.structure(partition).shares(partition, outcome)
        return FitResult(
            statistic=float(outcome.statistic),
            pvalue=float(outcome.pvalue),
            k=partition.k,
            labels=problem.restore(partition.labels, -1),
            nodes=list(side.names),
            community_names=list(range(partition.k)) if names is None else names,
            community_misfit=outcome.community_misfit,
            node_misfit=problem.restore(outcome.node_misfit, float("nan")),
            noise=outcome.noise.name,
            diagnostics=outcome.diagnostics | {"is_informative": bool(outcome.is_informative)},
            warnings=(*(run.doubts or ()), *doubts(tester, partition, outcome)),
            picture=make_picture(problem, partition.labels, partition.column_labels),
            run=run,
            positions=side.positions,
            explained=explained,
            community_explained=by_community,
            map_data=self.map_data(partition.labels),
        )


def _as_table(data: Any, network: Network, reading: InputOptions) -> Network:
    """A square matrix read again as counts, diagonal and all. A one-sided graph is refused."""
    is_matrix = hasattr(data, "shape") or isinstance(data, list)
    if reading.kind is None and is_matrix and not isinstance(data, Network):
        return to_network(data, replace(reading, kind="counts"))
    raise InputError(
        f"bicluster needs two sides, and this graph is {network.kind}. Use select_k, mark the "
        "sides with sides=, or pass kind='counts' for a square table."
    )
