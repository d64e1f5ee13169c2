"""One call's data, options and seed, checked and held together."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nac_graph._types import Array
from nac_graph._version import __version__
from nac_graph.api.covariates import recorded, with_attributes
from nac_graph.api.design import Design
from nac_graph.api.keywords import DefaultInt, Keywords, options_beside, refuse_options_of_tables
from nac_graph.api.large import obstacle, prepared
from nac_graph.api.reliability import doubts
from nac_graph.api.strategies import Strategy, strategy_for
from nac_graph.api.weights import Weighing, weigh
from nac_graph.clustering.labels import parents_of
from nac_graph.data import Dataset, LargeTable
from nac_graph.errors import InputError
from nac_graph.fit_tests.chunked import ChunkedCrossfit
from nac_graph.fit_tests.explained import Structure
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.method import Method
from nac_graph.fit_tests.methods import DEFAULT, METHODS
from nac_graph.fit_tests.noise import NOISES, Weighted
from nac_graph.fit_tests.options import Options
from nac_graph.hierarchy.tables.sketch import with_sketch
from nac_graph.inputs.attributes import Attribute, encode_attribute, own_attributes
from nac_graph.inputs.checks import check_choice, check_integer, look_up
from nac_graph.inputs.columns import masked
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.inspection import describe_sides
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.options import InputOptions
from nac_graph.inputs.partitions import encode_labels
from nac_graph.inputs.wording import counted
from nac_graph.results.attributes import RowAttribute
from nac_graph.results.fit import FitResult
from nac_graph.results.map_data import MapData
from nac_graph.results.run import Run
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_NODES_PER_DEFAULT_CLUSTER = 5  # a smaller cluster draws a warning
_MOST_ATTRIBUTES, _MOST_VALUES = 30, 2_000_000  # that a result keeps unasked


@dataclass(frozen=True, eq=False)
class Analysis:
    """`dataset` has the side named by `axis` as its rows."""

    function: str
    network: Network
    dataset: Dataset
    axis: str
    strategy: Strategy
    method: type[Method]
    options: Options
    reading: InputOptions
    seeds: Seeds
    workers: Workers
    weighing: Weighing
    design: Design | None = None
    mask_var: str | None = None  # the attribute's name, or "given"
    attributes: tuple[str, ...] | None = None  # the titles of those that the user passed or named
    recorded_attributes: str | tuple[str, ...] | None = None  # their names, or "given"
    n_unlabelled: int = 0  # that the user asked to skip

    @classmethod
    def of(
        cls,
        function: str,
        data: Any,
        keywords: Mapping[str, Any],
        methods: Mapping[str, type[Method]] = METHODS,
        *,
        needs_two_sides: bool = False,
        needs: str | None = None,
        accepted: type = Keywords,
    ) -> Self:
        """Read the data, choose the strategy, and check the keywords.

        `needs` names anything else in the call that needs the whole matrix at once.
        """
        for name in keywords:
            if name not in accepted.__annotations__:
                home = "nac_test" if accepted is Keywords else function
                hint = "rng=" if name in ("seed", "random_state") else f"help(nac_graph.{home})"
                raise TypeError(
                    f"{function}() got an unexpected keyword argument {name!r}. See {hint}"
                )
        method = look_up("method", keywords.get("method", DEFAULT), methods)
        noise = look_up("noise", keywords.get("noise", "auto"), NOISES)
        names = [field.name for field in fields(InputOptions) if field.name in keywords]
        given = {name: keywords[name] for name in names}
        reading = InputOptions(**given, weighted=noise is Weighted, backed=True)
        axis = keywords.get("axis", "rows")
        check_choice("axis", axis, ("rows", "columns"))
        workers = Workers(keywords.get("n_jobs"), keywords.get("progress"))
        seeds = Seeds.from_rng(keywords.get("rng"))
        network = to_network(data, reading)
        if network.is_square:
            if needs_two_sides:
                network = _as_table(data, network, reading)
            else:
                refuse_options_of_tables(network.kind, axis, keywords)
        if (mask_var := keywords.get("mask_var")) is not None:
            network = masked(network, mask_var)
        titles = recorded_titles = None
        if (attributes := keywords.get("attributes")) is not None:
            recorded_titles = recorded(attributes, getattr(network, axis))
            network, titles = with_attributes(network, attributes, axis)
        strategy = strategy_for(network)
        options = method.options_from(keywords, noise, strategy.clustering, strategy.model)
        if method.needs_undirected and network.kind != "undirected":
            raise InputError(
                f"method={method.name!r} is for undirected graphs, and the kind of this data "
                f"is {network.kind!r}. Use method='crossfit', or pass kind='undirected'."
            )
        needs = needs or obstacle(function, method, options, axis)
        network, dataset = prepared(network, needs, workers)
        weighing = weigh(dataset, options, seeds)
        dataset = weighing.dataset
        analysis = cls(
            function, network, dataset, "rows", strategy, method, options, reading, seeds, workers,
            weighing, mask_var=mask_var if isinstance(mask_var, str | None) else "given",
            attributes=titles, recorded_attributes=recorded_titles,
        )  # fmt: skip
        if design := Design.of(keywords, network, dataset, axis):
            options = options_beside(design, strategy, method, options)
            analysis = replace(analysis, design=design.fitted(strategy, seeds), options=options)
        analysis = analysis.along(axis)
        if not isinstance(analysis.dataset, LargeTable):
            return analysis
        with workers.computing():
            return replace(analysis, dataset=with_sketch(analysis.dataset, seeds.child("survey")))

    def loaded(self) -> Self:
        """The same analysis of a large table, with all its rows in memory."""
        assert isinstance(self.dataset, LargeTable)
        whole = self.dataset.loaded()
        return replace(
            self, dataset=whole, design=self.design and replace(self.design, dataset=whole)
        )

    def along(self, axis: str) -> Self:
        """The same analysis of this side of a table."""
        if self.design is not None:
            return replace(self, dataset=self.design.dataset_of(axis, self.seeds), axis=axis)
        if axis == self.axis:
            return self
        return replace(self, dataset=self.dataset.transpose(), axis=axis)

    @property
    def sides(self) -> tuple[Side, Side]:
        """The tested side, and the other one."""
        rows, columns = self.network.rows, self.network.columns
        return (rows, columns) if self.axis == "rows" else (columns, rows)

    def start(self, largest_k: int = 1) -> Any:
        """The method, applied to this data. Its sort is that of the `methods` that were allowed."""
        method = ChunkedCrossfit if isinstance(self.dataset, LargeTable) else self.method
        return method(self.dataset, self.options, self.seeds, self.workers, largest_k)

    @property
    def capacity(self) -> int:
        """The largest K that can be tested: two members each, and a column to spare."""
        return min(self.dataset.n_rows // 2, self.dataset.shape[1] - 1)

    def check_k(self, name: str, k: Any, minimum: int = 1) -> int:
        """Refuse a K that the data cannot hold; a default shrinks instead."""
        if isinstance(k, DefaultInt):
            comfortable = self.dataset.n_rows // _NODES_PER_DEFAULT_CLUSTER
            k = max(min(k, max(comfortable, 2), self.capacity), minimum)
        k = check_integer(name, k, minimum)
        if k > (most := self.capacity):
            other = "columns" if self.axis == "rows" else "rows"
            size = self.strategy.size.format(*self.dataset.shape, axis=self.axis, other_axis=other)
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
        self, labels: Any, name: str, doubts: list[str] | None = None, *, skips: bool | None = None
    ) -> tuple[Partition, list[Hashable]]:
        """The user's labels, and the user's name for each community.

        Ids that could be read in two ways are refused, unless there are `doubts` to add to.
        """
        kept = self.dataset.kept_rows
        codes, names = encode_labels(labels, self.sides[0], kept, name, doubts, skips=skips)
        n_empty = np.bincount(codes[~kept & (codes >= 0)], minlength=len(names))
        return Partition(len(names), codes[kept], is_given=True, n_empty=n_empty), names

    def without_unlabelled(self, partition: Partition) -> tuple[Self, Partition]:
        """A table's unlabelled rows are set aside. A graph's nodes stay, for their edges."""
        is_labelled = partition.labels >= 0
        analysis = replace(self, n_unlabelled=int(np.count_nonzero(~is_labelled)))
        if is_labelled.all() or not self.strategy.has_independent_rows:
            return analysis, partition
        return analysis.only(is_labelled), replace(partition, labels=partition.labels[is_labelled])

    def only(self, is_kept: Array) -> Self:
        """The same, on some of its rows or nodes."""
        return self if is_kept.all() else replace(self, dataset=self.dataset.only(is_kept))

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
        if self.design is not None:
            options |= self.design.options
        if self.recorded_attributes is not None:
            options["attributes"] = self.recorded_attributes
        if self.mask_var is not None:
            options["mask_var"] = self.mask_var
        if self.n_unlabelled:
            options["skip_unlabelled"] = True
        masks = self.dataset.kept_rows, self.dataset.kept_columns
        empty = [int((~mask).sum()) for mask in (masks if self.axis == "rows" else masks[::-1])]
        if self.strategy.has_independent_rows:
            empty[self.axis != "rows"] -= self.n_unlabelled
        network, on_design = self.network, self.design.notes if self.design else ()
        return Run(
            self.function,
            network.kind,
            network.shape,
            network.n_edges,
            network.n_self_loops,
            (empty[0], empty[1]),
            self.axis,
            (
                *([describe_sides(network)] if network.file else ()),
                *map(str, network.notes),
                *self.weighing.notes,
                *on_design,
                *self._on_unlabelled(),
                *self._on_copies(),
            ),
            options | {"axis": self.axis} | settings,
            self.seeds.root,
            __version__,
            self.weighing.power,
            sketch_size=self.dataset.sketch_size if isinstance(self.dataset, LargeTable) else None,
            has_former_names=network.rows.former_names is not None or None,
        )

    def with_notes_on(self, given: Array, run: Run) -> Run:
        """The record, with anything that a user should know about the labels that were given."""
        notes = self.strategy.on_given(self.only(given >= 0).dataset, given[given >= 0])
        return replace(run, notes=(*run.notes, *notes))

    def _on_unlabelled(self) -> list[str]:
        """A sentence, or none."""
        if not (n := self.n_unlabelled):
            return []
        if self.strategy.has_independent_rows:
            return [f"Left out: {counted(n, f'unlabelled {self.axis[:-1]}')}."]
        return [f"Left out: {counted(n, 'unlabelled node')}, whose edges still count as evidence."]

    def _on_copies(self) -> list[str]:
        """A sentence on a table's rows that repeat others, or none."""
        sketch = self.dataset.sketch
        if not self.strategy.has_independent_rows or not (n := sketch.is_copy.sum()):
            return []
        share = (
            f"{n:,} of the {sketch.n_rows:,} {'sampled ' * (sketch is not self.dataset)}{self.axis}"
        )
        return [
            f"Duplicates: {share} repeat another exactly. The search for groups counts each once, "
            "but a test of fit does not, and its p-value is then too small."
        ]

    @cached_property
    def _structures(self) -> dict[bytes, Structure]:
        return {}

    def structure(self, partition: Partition) -> Structure:
        """It is measured once, though a selection's test and its tree both ask."""
        if (key := partition.labels.astype(np.int32).tobytes()) not in self._structures:
            self._structures[key] = self.start().structure(partition)
        return self._structures[key]

    @cached_property
    def _maps(self) -> list[tuple[Array, MapData]]:
        return []

    def all_attributes(self, most: int | None = None) -> list[Attribute]:
        """Those that the user passed, or else the `most` first of the tested side's own."""
        side = self.sides[0]
        if self.attributes is None:
            return own_attributes(side, most)
        # Those that were passed for a biclustering's rows are not of its columns.
        titles = [title for title in self.attributes if title in side.attributes]
        return [encode_attribute(title, side.attributes[title]) for title in titles]

    @cached_property
    def _kept_attributes(self) -> tuple[RowAttribute, ...]:
        """For describing communities and colouring maps. Names and ids would serve neither."""
        n_nodes = len(self.sides[0].names)
        return tuple(
            RowAttribute(*attribute)
            for attribute in self.all_attributes(min(_MOST_ATTRIBUTES, _MOST_VALUES // n_nodes))
            if attribute.n_distinct > 1 and 2 * len(attribute.levels or ()) <= n_nodes
        )

    def map_data(self, labels: Array, components: Array | None = None) -> MapData:
        """What a map of this partition needs. `components` are a table's, if they are at hand.

        The data for a finer partition are reused, so a tree and its cuts share one embedding.
        """
        for earlier_labels, data in self._maps:
            is_refinement = (parents_of(earlier_labels, labels)[earlier_labels] == labels).all()
            if is_refinement:
                return data
        with single_threaded_blas():
            rng = self.seeds.rng("map")
            data = self.strategy.map_data(self.dataset, self.sides[0], labels, components, rng)
        data = replace(data, attributes=self._kept_attributes or None)
        self._maps.append((labels, data))
        return data

    def fit_result(
        self, partition: Partition, outcome: Outcome, run: Run, names: list[Hashable] | None = None
    ) -> FitResult:
        """An outcome, back in the user's terms."""
        dataset, side, tester = self.dataset, self.sides[0], self.start()
        explained, by_community = self.structure(partition).shares(partition, outcome)
        shown = self.only(is_labelled := partition.labels >= 0)
        labelled = replace(partition, labels=partition.labels[is_labelled])
        return FitResult(
            statistic=float(outcome.statistic),
            pvalue=float(outcome.pvalue),
            k=partition.k,
            labels=dataset.restore(partition.labels, -1),
            nodes=list(side.names),
            community_names=list(range(partition.k)) if names is None else names,
            community_misfit=outcome.community_misfit,
            node_misfit=dataset.restore(outcome.node_misfit, float("nan")),
            noise=outcome.noise.name,
            diagnostics=outcome.diagnostics | {"is_informative": bool(outcome.is_informative)},
            warnings=(*(run.doubts or ()), *doubts(tester, labelled, outcome)),
            picture=self.strategy.picture(shown.dataset, labelled.labels, partition.column_labels),
            run=run,
            positions=side.positions,
            explained=explained,
            community_explained=by_community,
            map_data=shown.map_data(labelled.labels),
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
