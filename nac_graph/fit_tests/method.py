"""What a `method=` is. The class describes the method, and an instance applies it to one matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.choices import Clustering, find_clustering
from nac_graph.clustering.graphs.tempering import temper
from nac_graph.clustering.labels import by_size, common_refinement
from nac_graph.data import Dataset
from nac_graph.errors import InputError
from nac_graph.fit_tests.bootstrap import MODELS, Bootstrap
from nac_graph.fit_tests.explained import Structure, held_out_structure
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.noise import Noise
from nac_graph.fit_tests.options import BOOTSTRAP, Calibration, Options
from nac_graph.fitting import Model
from nac_graph.inputs.checks import check_fraction
from nac_graph.inputs.counts import CHECKED, as_counts
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

AUTHORS = "Zhang and Amini (arXiv:2012.15047)"


class Method:
    """It keeps its clusterers' work, so that the next K costs little."""

    name: ClassVar[str]
    words: ClassVar[str]  # what a methods section calls it
    calibrations: ClassVar[tuple[str, ...]] = ()  # the default comes first
    own_options: ClassVar[tuple[str, ...]] = ()  # keywords that only some methods take
    needs_undirected: ClassVar[bool] = True
    smallest_k: ClassVar[int] = 1

    def __init__(
        self, dataset: Dataset, options: Options, seeds: Seeds, workers: Workers, largest_k: int = 1
    ) -> None:
        self.dataset, self.options, self.seeds, self.workers = dataset, options, seeds, workers
        row_seeds = seeds.child("rows")
        self.row_clusterer = options.clustering.start_on_rows(dataset, row_seeds, largest_k)

    @classmethod
    def options_from(
        cls,
        keywords: Mapping[str, Any],
        noise: type[Noise],
        refined: Clustering,
        model: type[Model],
    ) -> Options:
        """Look up the remaining names, and refuse what does not go with this method.

        `refined` is the default clustering for the data at hand, and `model` its block model.
        """
        calibration = Calibration.of(keywords, next(iter(cls.calibrations), None))
        quantile = keywords.get("degree_quantile", 0.0)
        is_corrected = keywords.get("degree_corrected", True)
        check_fraction("degree_quantile", quantile, allow_zero=True)
        if calibration.name not in (None, *cls.calibrations):
            others = " or ".join(map(repr, cls.calibrations))
            remedy = f"Use {others}." if others else "Leave it out."
            raise InputError(
                f"method={cls.name!r} has no calibration={calibration.name!r}. {remedy}"
            )
        if quantile and "degree_quantile" not in cls.own_options:
            raise InputError(f"degree_quantile does not apply to {cls.name!r}. Leave it out.")
        if not is_corrected and "degree_corrected" not in cls.own_options:
            raise InputError("degree_corrected=False needs method='spectral'. Leave it out.")
        if calibration.is_asymptotic and not noise.suits_the_papers_formula:
            raise InputError(
                f"calibration='asymptotic' assumes Poisson counts, not noise={noise.name!r}. "
                "Use calibration='moments'."
            )
        clustering = find_clustering(keywords.get("clusterer", refined.name), refined)
        return Options(calibration, clustering, model, noise, quantile, is_corrected)

    def partition(self, k: int) -> Partition:
        """`k` clusters of the rows, numbered from the largest down."""
        return Partition(k, by_size(self.row_clusterer.labels(self.dataset, k), k))


class Score(Method):
    """A method that chooses K without a test."""

    axis_label: ClassVar[str] = "Score"  # what a plot calls its scores
    zero_label: ClassVar[str | None] = None  # what a line at zero means, if anything

    def choose(self, ks: range) -> tuple[int, Array]:
        """The best K, and the score of each."""
        raise NotImplementedError


class FitTest(Method):
    """A method that tests a partition. Given only `statistic`, the bootstrap calibrates it."""

    calibrations: ClassVar[tuple[str, ...]] = (BOOTSTRAP,)
    n_repeats: ClassVar[int] = 1  # what a profile needs for a steady curve
    is_noisy: ClassVar[bool] = False  # whether one run at each K is too rough for an elbow
    n_further_ks: ClassVar[int] = 0  # that may confirm a K whose p-value is below 0.05

    def statistic(self, partition: Partition) -> float:
        """A number that grows with misfit."""
        raise NotImplementedError

    def hypothesis(self, partition: Partition) -> Hypothesis:
        return Hypothesis.of(self.dataset, partition, self.options.noise)

    def observe(self, hypothesis: Hypothesis) -> Outcome:
        """The test before any bootstrap."""
        statistic = self.statistic(hypothesis.partition)
        unknown = np.full(hypothesis.partition.k, np.nan), np.full(self.dataset.n_rows, np.nan)
        return Outcome(statistic, 1.0, statistic, hypothesis.noise, *unknown)

    def test(self, partition: Partition) -> Outcome:
        hypothesis, bootstrap = self.hypothesis(partition), self.options.calibration.bootstrap
        observed = self.observe(hypothesis)
        if bootstrap is None:
            return observed
        return bootstrap.calibrate(observed, self._draws(hypothesis, bootstrap))

    def test_fitted(self, partition: Partition) -> tuple[Partition, Outcome]:
        """Test K by labels that were fitted. It gives them back, or better ones that it found."""
        return partition, self.test(partition)

    def is_decisively_rejected(self, k: int) -> bool:
        """Whether a quick test rejects K, with a normal score above `DECISIVE_SCORE`.

        False does not mean that K fits: the full test must then be run.
        """
        return False

    def structure(self, partition: Partition) -> Structure:
        """What `explained` is a share of."""
        return held_out_structure(self.dataset, partition.labels, self.seeds.child("explained"))

    @property
    def default_repeats(self) -> int:
        return 1 if self.options.calibration.bootstrap else self.n_repeats

    def misfits(self, partitions: Sequence[Partition], n_repeats: int) -> Array:
        """Repeats x partitions: the overall statistic, with fresh randomness each time."""
        misfits = np.empty((n_repeats, len(partitions)))
        with self.workers.bar(misfits.size, "Profile") as advance:
            for repeat, row in enumerate(misfits):
                seeds = self.seeds.child("repeat", repeat) if repeat else self.seeds
                tester = type(self)(self.dataset, self.options, seeds, self.workers)
                for index, partition in enumerate(partitions):
                    row[index] = tester.test(partition).misfit
                    advance()
        return misfits

    def doubts(self, partition: Partition) -> Iterator[str]:
        """Reasons to distrust its p-value without a bootstrap."""
        yield from ()

    @classmethod
    def threshold(cls, calibration: Calibration, alpha: float) -> float | None:
        """The statistic whose p-value is `alpha`, unless the normal law gives it or none does."""
        return calibration.bootstrap.threshold(alpha) if calibration.bootstrap else None

    @classmethod
    def describe(cls, calibration: Calibration, noise: str) -> str:
        """What a methods section says that it was calibrated by."""
        if calibration.is_asymptotic:
            return "the asymptotic normal formula, which treats the counts as Poisson"
        if (bootstrap := calibration.bootstrap) is None:
            return f"its finite-sample moments under {noise}"
        model = (bootstrap.model or "").upper() or "block model"
        draws = f"{bootstrap.n_draws} parametric bootstrap draws"
        return bootstrap.words.format(f"{draws} from the fitted {model} with {noise}")

    @property
    def draws_keep_degrees(self) -> bool:
        """Whether its bootstrap is from the degree-corrected model by default."""
        return self.options.degree_corrected

    def _draws(self, hypothesis: Hypothesis, bootstrap: Bootstrap) -> Array:
        """The statistic on draws from the fitted model, which has rates for each batch."""
        dataset, partition = self.dataset, hypothesis.partition
        is_corrected = MODELS[bootstrap.model] if bootstrap.model else self.draws_keep_degrees
        labels = common_refinement(partition.completed()[0], dataset.row_batches)
        k = int(labels.max()) + 1
        model = self.options.model(dataset.counted, labels, k, degree_corrected=is_corrected)
        null = self.options, model, hypothesis.noise.dispersion, partition
        seeds = self.seeds.child("bootstrap", partition.k)
        tasks = [(*null, seeds.child(draw)) for draw in range(bootstrap.n_draws)]
        return np.array(list(self.workers.map(self._one_draw, dataset, tasks, "Bootstrap")))

    @classmethod
    def _one_draw(
        cls, dataset: Dataset, options: Options, model: Model, dispersion: float | None,
        partition: Partition, seeds: Seeds,
    ) -> float:  # fmt: skip
        """The whole procedure again, on data for which the null is true."""
        matrix = model.sample(dispersion, rng := seeds.rng("draw"))
        if dataset.is_weighted:
            matrix = model.resample_weights(matrix, dataset.uncapped, rng)
        matrix.sort_indices()
        drawn = Dataset.of(as_counts(matrix, (), (), CHECKED), dataset.kind)
        if drawn.n_rows <= partition.k + 1:
            return 0.0
        if dataset.is_weighted:
            drawn = temper(drawn, rng)[0]
        if dataset.factors is not None:
            batches = dataset.row_batches[drawn.kept_rows]
            drawn = replace(drawn, batches=batches, factors=dataset.factors[:, drawn.kept_columns])
        tester, columns = cls(drawn, options, seeds, Workers()), partition.column_labels
        if partition.is_given:
            partition = replace(partition, labels=partition.labels[drawn.kept_rows])
        else:
            partition = tester.partition(partition.k)
        if columns is not None:
            partition = replace(partition, column_labels=columns[drawn.kept_columns])
        return tester.observe(tester.hypothesis(partition)).statistic
