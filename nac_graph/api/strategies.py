"""Graph or table: the one place that decides which algorithms an analysis uses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nac_graph._types import Array, Rng
from nac_graph.api.degree_only import degree_notes
from nac_graph.api.evidence import part_markers, table_evidence
from nac_graph.api.graph_factors import graph_with_factors
from nac_graph.api.map_data import graph_map, table_map
from nac_graph.api.picture import graph_picture, table_picture
from nac_graph.api.table_factors import table_with_factors
from nac_graph.clustering.choices import REFINED_FOR_GRAPHS, REFINED_FOR_TABLES, Clustering
from nac_graph.data import Dataset
from nac_graph.fitting import GraphModel, Model, TableModel
from nac_graph.hierarchy.graphs.search import GraphSearch
from nac_graph.hierarchy.tables.search import TableSearch
from nac_graph.hierarchy.tree import Tree, TreeSearch
from nac_graph.inputs.attributes import Attribute
from nac_graph.inputs.network import Network, Side
from nac_graph.results.evidence import TableEvidence
from nac_graph.results.map_data import MapData
from nac_graph.results.markers import Markers
from nac_graph.results.run import Picture
from nac_graph.review.borders import Review
from nac_graph.review.graphs import review_graph
from nac_graph.review.parts import Regrouping
from nac_graph.review.tables.review import review_table
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from nac_graph.selection.elbow import last_large_step, papers_elbow
from nac_graph.selection.rule import FOR_GRAPHS, FOR_TABLES, Policy


@dataclass(frozen=True)
class Strategy:
    """Everything that an analysis does in one way for graphs, and in another for tables."""

    model: type[Model]
    with_factors: Callable[[Dataset, Sequence[Attribute], Seeds], Dataset]  # of the design
    clustering: Clustering  # the default
    tree_search: type[TreeSearch]
    review: Callable[[Dataset, Array, float, Seeds, Workers], Review]
    selection: Policy
    elbow: Callable[[Array, Array], int]
    picture: Callable[[Dataset, Array, Array | None], Picture]
    map_data: Callable[[Dataset, Side, Array, Array | None, Rng], MapData]
    size: str  # how an error describes the data
    has_independent_rows: bool  # so that one says nothing of another, and twins deserve a note
    on_given: Callable[[Dataset, Array], tuple[str, ...]]  # notes on a user's labels
    # The marker columns of a tree and of a review, which only a table has.
    tree_markers: Callable[[Dataset, Tree, Side, Seeds], TableEvidence] | None = None
    part_markers: Callable[[Dataset, Side, Regrouping], tuple[Markers, ...]] | None = None


GRAPHS = Strategy(
    model=GraphModel,
    with_factors=graph_with_factors,
    clustering=REFINED_FOR_GRAPHS,
    tree_search=GraphSearch,
    review=review_graph,
    selection=FOR_GRAPHS,
    elbow=papers_elbow,
    picture=graph_picture,
    map_data=graph_map,
    size="{0:,} nodes with edges",
    has_independent_rows=False,
    on_given=degree_notes,
)
TABLES = Strategy(
    model=TableModel,
    with_factors=table_with_factors,
    clustering=REFINED_FOR_TABLES,
    tree_search=TableSearch,
    review=review_table,
    selection=FOR_TABLES,
    elbow=last_large_step,
    picture=table_picture,
    map_data=table_map,
    size="{0:,} non-empty {axis} and {1:,} {other_axis}",
    has_independent_rows=True,
    on_given=lambda dataset, labels: (),
    tree_markers=table_evidence,
    part_markers=part_markers,
)


def strategy_for(network: Network) -> Strategy:
    return GRAPHS if network.is_square else TABLES
