"""A graph's tree.

1. A first partition is found, and the search for it is repeated on resamples of the nodes.
2. Communities that lie across two broad groups are divided, and slices of one distinct group are
   united. Gibbs sampling gives each node its likeliest label. That is the default cut.
3. Its communities are joined into a tree, the most closely linked first.
4. Each branch gets the bisection test, from the root down, and a leaf that fails it is divided.
5. The tests and the resamples give the verdicts, and each node's confidence.
"""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import islice

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.graphs.coarsening import Coarsening, coarsenings
from nac_graph.clustering.graphs.faint import FaintClusterer
from nac_graph.clustering.graphs.planted_partition import ClusterSums, PlantedPartition
from nac_graph.clustering.labels import renumbered
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.graphs.broad_groups import choose_scales, cut_along, nested, search_broadly
from nac_graph.hierarchy.graphs.first_partition import FirstPartition, FirstSearch
from nac_graph.hierarchy.graphs.gibbs import posterior_labels
from nac_graph.hierarchy.graphs.levels import find_levels
from nac_graph.hierarchy.graphs.memberships import Memberships, find_memberships
from nac_graph.hierarchy.graphs.resamples import N_FOLDS, Resample, Resampler
from nac_graph.hierarchy.graphs.stability import STABLE, VERY_STABLE, Matches
from nac_graph.hierarchy.graphs.structures import Assortative
from nac_graph.hierarchy.graphs.top_down import split_top_down
from nac_graph.hierarchy.graphs.unions import distinct_unions
from nac_graph.hierarchy.graphs.verdicts import are_distinct, community_verdicts, split_verdicts
from nac_graph.hierarchy.specks import are_specks
from nac_graph.hierarchy.tree import CommunityFindings, Tree, TreeSearch
from nac_graph.runtime.seeds import Seeds
from nac_graph.split_tests.evidence import DISTINCT, UNTESTED, Evidence

_FEWEST_RESAMPLES, _MOST_RESAMPLES = 2, 10
_ENTRIES_FOR_RESAMPLES = 5_000_000  # of the matrix, summed over them; so a large graph gets fewer
_CUT_OFF = 0.99  # of a community's edges stay inside it
_FOUND_EXACTLY = 0.99  # a stability


class GraphSearch(TreeSearch):
    """The steps above. A review goes on to use its model and its resamples."""

    model: PlantedPartition
    first: FirstPartition
    _is_united: Array  # whether each node's community is a group that replaced its slices
    resamples: list[Resample]
    probabilities: Array  # of each node's label, given the communities
    _broad_ks: Sequence[int] = ()

    def default_cut(self) -> Branch:
        first, fit = FirstSearch(self.alpha, self.seeds).run(self.dataset, self.hints, self.workers)
        self.first, self.dataset, self.model = first, fit.dataset, fit.model
        self.is_faint = first.spectral is FaintClusterer
        self._is_united = np.zeros(self.dataset.n_rows, bool)
        labels = self._likeliest(first.labels)
        self._resample(labels)
        if first.spectral is not None or not isinstance(first.structure, Assortative):
            return first.structure.join(labels)
        labels, broad = self._with_broad_groups(self._without_slices(labels))
        return first.structure.join(labels, broad)

    def matches(self, labels: Array) -> Matches:
        """Of any partition of the nodes."""
        return Matches(labels, self.resamples, self.probabilities)

    def memberships(self, labels: Array, probabilities: Array) -> Memberships:
        """Blocks that link to others are not known by their own edges, so none shares a node."""
        may_share = isinstance(self.first.structure, Assortative)
        return find_memberships(self.model, labels, probabilities, may_share=may_share)

    def _likeliest(self, labels: Array) -> Array:
        rng = self.seeds.rng("confidence")
        posterior = posterior_labels(self.dataset, labels, self.model.dispersion, rng)
        self.probabilities = posterior.probabilities
        return renumbered(posterior.labels)

    def _resample(self, labels: Array) -> None:
        """One round of folds is enough if it finds the communities exactly."""
        self.resamples = [Resample.of(labels)]
        if not labels.any():
            return
        resampler, tasks = self._resampling(labels)
        first, rest = tasks[:N_FOLDS], tasks[N_FOLDS:]
        self.resamples = list(self.workers.in_threads(resampler.search, first, "Resamples"))
        if self.matches(labels).stabilities().min() < _FOUND_EXACTLY:
            self.resamples += self.workers.in_threads(resampler.search, rest, "Resamples")

    def _resampling(self, labels: Array) -> tuple[Resampler, list[tuple[Array, Seeds]]]:
        resampler = Resampler(self.dataset, self.model, self.first._replace(labels=labels))
        n_affordable = _ENTRIES_FOR_RESAMPLES // self.model.graph.matrix.nnz
        masks = resampler.subsamples(self.seeds.rng("folds"))
        masks = islice(masks, np.clip(n_affordable, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
        return resampler, [(mask, self.seeds.child("resample", n)) for n, mask in enumerate(masks)]

    def resamples_within(self, labels: Array) -> list[Resample]:
        """Searches at the next finer scale, inside these communities."""
        resampler, tasks = self._resampling(labels)
        return list(self.workers.in_threads(resampler.search_within, tasks, "Resamples"))

    def is_in_cloud(self, tree: Tree) -> Array:
        """For each node, whether its community replaced its slices, or is as good as cut off."""
        between = self.model.graph.aggregated(labels := tree.cuts.labels_at(tree.k))
        is_cut_off = between.matrix.diagonal() >= _CUT_OFF * between.degrees
        has_peers = np.count_nonzero(~are_specks(np.bincount(labels))) > 1
        return self._is_united | (is_cut_off[labels] & has_peers)

    def _coarsenings(self, labels: Array) -> list[Coarsening]:
        communities = self.model.graph.aggregated(labels)
        return coarsenings(communities, self.first.resolution, self.seeds.rng("coarser"))

    def _without_slices(self, labels: Array) -> Array:
        united = distinct_unions(
            self.model.graph.aggregated(labels),
            np.bincount(labels),
            [coarsening.groups for coarsening in self._coarsenings(labels)],
            self.matches(labels),
        )
        self._is_united = (np.bincount(united) > 1)[united][labels]
        return self._likeliest(united[labels]) if self._is_united.any() else labels

    def _with_broad_groups(self, labels: Array) -> tuple[Array, list[Array]]:
        """The communities once each lies in one broad group, and the partitions into those."""
        scales = choose_scales(self.model, labels, self._coarsenings(labels), self.matches(labels))
        n_runs, rng = len(self.resamples) // 2, self.seeds.rng("broad")
        partitions = [
            search_broadly(self.model.graph, groups[labels], resolution, n_runs, rng)
            for resolution, groups in scales
        ]
        if (divided := reduce(partial(cut_along, self.model), partitions, labels)) is not labels:
            labels = self._likeliest(divided)
        partitions = nested(labels, partitions)
        self._broad_ks = [int(partition.max()) + 1 for partition in partitions]
        return labels, partitions

    def extend(self, root: Branch) -> None:
        split_top_down(root, self.first.structure, self.alpha, self.seeds.child("tests"))

    def evidence(self, cuts: Cuts, splits: list[Branch]) -> list[Evidence]:
        k = 1 + sum(branch.is_default for branch in splits)
        pvalues = np.array([branch.pvalue for branch in splits])
        self.findings = self._judge(cuts, k, pvalues <= self.alpha)
        by_level = {k: np.array(self.findings.verdicts) == DISTINCT}
        for level in self._broad_ks:
            by_level[level] = self.matches(cuts.labels_at(level)).stabilities() >= VERY_STABLE
        leaves = self.model.graph.aggregated(cuts.leaves)
        verdicts = split_verdicts(cuts, leaves, pvalues <= self.alpha, by_level)
        return list(map(Evidence, verdicts, pvalues, self.first.structure.separations(cuts)))

    def _judge(self, cuts: Cuts, k: int, is_confirmed: Array) -> CommunityFindings:
        """It also sets the confidence, which is lower for a node that resamples move."""
        labels = cuts.labels_at(k)
        elsewhere, self.confidence, chances_shared = self.memberships(labels, self.probabilities)
        if k == 1:
            return CommunityFindings((UNTESTED,), np.array([np.nan]), elsewhere)
        matches = self.matches(labels)
        self.confidence = np.minimum(self.confidence, matches.shares_kept())
        is_distinct = are_distinct(labels, stabilities := matches.stabilities(), chances_shared)
        made_by = [parting.split for parting in cuts.partings(k)]
        verdicts = community_verdicts(np.bincount(labels), is_distinct, is_confirmed[made_by])
        return CommunityFindings(verdicts, stabilities, elsewhere)

    def affinities(self, labels: Array) -> Csr:
        """The weight of the edges between two, over the product of their volumes."""
        between = self.model.graph.aggregated(labels)
        inverse_volumes = sparse.diags_array(1 / between.degrees)
        return sparse.csr_array(inverse_volumes @ between.matrix @ inverse_volumes)

    def levels(self, cuts: Cuts, splits: list[Branch], k: int) -> tuple[int, ...]:
        """From the edges across each split and then inside the leaves, and their exposures."""
        leaves = self.model.graph.aggregated(cuts.leaves)
        first, second, weights = leaves.edges()
        across = np.bincount(cuts.splits_between(first, second), weights, len(splits))
        inside = ClusterSums.of(self.model.graph, cuts.leaves, leaves.matrix.diagonal())
        counts = np.append(across, inside.inner.sum() / 2) / self.model.dispersion
        exposures = np.append(cuts.by_side(leaves.degrees).prod(axis=1), inside.exposure.sum() / 2)

        def is_steady(level: int) -> bool:
            """Finer cuts are views of the communities, and resamples are not searched for them."""
            if level > k or self.first.spectral is not None:
                return True
            labels = cuts.labels_at(level)
            return bool(self.matches(labels).stabilities()[labels].mean() >= STABLE)

        return find_levels(counts, exposures, {k, *self._broad_ks}, is_steady)
