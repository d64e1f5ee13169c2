"""Results: frozen, picklable, and free of the data that they came from."""

from nac_graph.results.biclustering import BiclusterResult
from nac_graph.results.comparison import ComparisonResult
from nac_graph.results.fit import FitResult
from nac_graph.results.profile import ProfileResult
from nac_graph.results.ranking import RankingResult
from nac_graph.results.review import ReviewResult
from nac_graph.results.selection import SelectionResult
from nac_graph.results.tree import TreeResult

__all__ = [
    "BiclusterResult",
    "ComparisonResult",
    "FitResult",
    "ProfileResult",
    "RankingResult",
    "ReviewResult",
    "SelectionResult",
    "TreeResult",
]
