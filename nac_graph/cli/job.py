"""One run of a command: check the outputs, read, analyse, print and write."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import nac_graph
from nac_graph.cli import console
from nac_graph.cli.flags import as_flag
from nac_graph.cli.outputs import Outputs
from nac_graph.errors import InputError, ReliabilityWarning
from nac_graph.inputs.checks import is_file
from nac_graph.inputs.wording import one_line

if TYPE_CHECKING:
    from nac_graph.inputs.network import Network
    from nac_graph.results import ProfileResult

# Each option that may be a file of several columns, and the option that names one of those.
COLUMN_OPTIONS = {
    "labels": "label_column",
    "column_labels": "column_label_column",
    "batch": "batch_column",
}
_PARTITIONS = ("labels", "column_labels")
_DESIGN = ("batch", "covariates", "attributes")  # each takes names or files, and may be repeated
_SHARED_WITH_PROFILE = ("clusterer", "noise", "axis", *_DESIGN, "mask_var", "n_jobs", "progress")
_TEST_SETTINGS = ("method", "calibration", "degree_quantile", "degree_corrected", "bootstrap_model")
_USUAL_K_MAX, _LONGEST_PROFILE = 13, 22


@dataclass(frozen=True)
class Job:
    """`reading` holds the keywords of `read`, and `options` those of `function`."""

    function: str
    files: tuple[str, ...]
    reading: dict[str, Any]
    options: dict[str, Any]
    outputs: Outputs
    command: str

    def run(self) -> None:
        label_files = [self.options[name] for name in _PARTITIONS if name in self.options]
        design_files = [source for name in _DESIGN for source in self.options.get(name, ())]
        self.outputs.check([*self.files, *label_files, *design_files])
        networks = list(map(self._read, self.files))
        keywords = self._keywords(networks[0])
        with _library_call():
            result = getattr(nac_graph, self.function)(self._data(networks), **keywords)
        for note in self._new_notes(networks, result):
            self._narrate(note)
        if self.outputs.json:
            console.say(result._as_json())
        else:
            for line in result._answer():
                console.say(one_line(line))
            if "seed" not in self.options:
                console.say(f"To repeat this run, add --seed {result.run.seed}.")
        self.outputs.write_all_but_report(result)
        if self.outputs.report is not None:
            self._write_report(networks[0], result, keywords, self.outputs.report)

    def _narrate(self, line: str) -> None:
        (console.tell if self.outputs.json else console.say)(one_line(line))

    def _read(self, file: str) -> Network:
        from nac_graph.inputs.inspection import describe_sides
        from nac_graph.inputs.network import describe_size

        implied: dict[str, Any] = (
            {"weighted": True} if self.options.get("noise") == "weighted" else {}
        )
        network = _read_file(file, implied | self.reading)
        size = describe_size(network.kind, network.shape, network.n_edges)
        first = f"Read {file}: {size}. {describe_sides(network)}"
        for line in (first, *_set_aside(network), *network.notes):
            self._narrate(line)
        return network

    def _data(self, networks: list[Network]) -> Any:
        return networks[0]

    def _new_notes(self, networks: list[Network], result: Any) -> list[str]:
        """Those that were not told as the data was read."""
        n_told = 1 + len(networks[0].notes)  # the line on rows and columns comes first
        return [*result.run.notes[n_told:], *result.run._on_sketch()]

    def _keywords(self, network: Network) -> dict[str, Any]:
        from nac_graph.api.batches import BatchFile
        from nac_graph.cli.partitions import partition_from

        keywords = {"rng" if name == "seed" else name: v for name, v in self.options.items()}
        for name in _DESIGN:
            if len(keywords.get(name, ())) == 1:
                keywords[name] = keywords[name][0]
        sides = [network.rows, network.columns]
        axes = ["rows", "columns"]
        if keywords.get("axis") == "columns":
            sides, axes = sides[::-1], axes[::-1]
        titles = {name: keywords.pop(option, None) for name, option in COLUMN_OPTIONS.items()}
        batch = keywords.get("batch")
        is_attribute = any(batch in side.attributes for side in sides) and not titles["batch"]
        if isinstance(batch, str) and is_file(batch) and not is_attribute:
            keywords["batch"] = BatchFile(batch, titles["batch"] or (), as_flag("batch_column"))
        for name, side, axis in zip(_PARTITIONS, sides, axes, strict=True):
            if name not in keywords:
                continue
            # Only the library knows which names a file of attributes adds.
            if "attributes" not in keywords or is_file(keywords[name]):
                flag = as_flag(COLUMN_OPTIONS[name])
                keywords[name] = partition_from(keywords[name], side, axis, titles[name], flag)
        return keywords

    def _write_report(self, network: Network, result: Any, used: dict[str, Any], path: str) -> None:
        from nac_graph.report.page import Origin

        name = ", ".join(os.path.basename(os.path.abspath(file)) for file in self.files)
        origin = Origin(name, f"{self.command} --seed {result.run.seed}")
        self.outputs.write(path, result._report(self._profile_for(network, result, used), origin))

    def _profile_for(
        self, network: Network, result: Any, used: dict[str, Any]
    ) -> ProfileResult | None:
        """A profile with the run's own settings and seed, unless the result needs none."""
        from nac_graph.fit_tests.method import FitTest
        from nac_graph.fit_tests.methods import methods_of
        from nac_graph.results.run import WITHOUT_FIT_TEST

        chosen = getattr(result, "row_selection", result)
        if self.function in ("community_profile", *WITHOUT_FIT_TEST):
            return None
        if (own := getattr(chosen, "profile", None)) is not None and len(own.ks) > 1:
            return None
        if getattr(result, "has_modules", False):  # it would take longer than all the rest
            return None
        if self.reading.get("backed"):  # a profile would load the table
            return None
        names: tuple[str, ...] = _SHARED_WITH_PROFILE
        if result.run.options["method"] in methods_of(FitTest):
            names += _TEST_SETTINGS
        keywords = {name: used[name] for name in names if name in used}
        console.tell("Computing a profile for the report.")
        try:
            with _library_call(), warnings.catch_warnings():
                warnings.simplefilter("ignore", ReliabilityWarning)  # the report lists them
                keywords |= _reach(result)
                return nac_graph.community_profile(network, **keywords, rng=result.run.seed)
        except InputError as error:
            console.warn(f"The report has no profile. {error}")
            return None


class ComparisonJob(Job):
    """Its networks are named after their files."""

    def _data(self, networks: list[Network]) -> dict[str, Network]:
        stems = [os.path.basename(os.path.abspath(file)).rsplit(".", 1)[0] for file in self.files]
        numbered = [f"{number}: {file}" for number, file in enumerate(self.files, 1)]
        names = next(each for each in (stems, self.files, numbered) if len(set(each)) == len(each))
        return dict(zip(names, networks, strict=True))

    def _new_notes(self, networks: list[Network], result: Any) -> list[str]:
        from nac_graph.inputs.inspection import describe_sides

        told = tuple(note for each in networks for note in (describe_sides(each), *each.notes))
        return [note for note in result.run.notes[1:] if not note.endswith(told)]


def show_file(file: str, reading: dict[str, Any]) -> None:
    """`nac-graph inspect`."""
    console.say(_read_file(file, reading).inspect())


def _read_file(file: str, reading: dict[str, Any]) -> Network:
    with redirect_stdout(sys.stderr):  # a plugin's print must not spoil the JSON
        return nac_graph.read(file, **reading)


def _reach(result: Any) -> dict[str, Any]:
    """A `k_max` that shows what follows the result's own K, unless the default does."""
    run = result.run
    sizes = [size - empty for size, empty in zip(run.shape, run.n_empty, strict=True)]
    n_tested, n_other = sizes if run.axis == "rows" else sizes[::-1]
    wanted = int(result.labels.max()) + 3
    if wanted <= min(_USUAL_K_MAX, n_tested // 5) or wanted > _LONGEST_PROFILE:
        return {}
    return {"k_max": max(min(wanted, n_tested // 2, n_other - 1), 1)}


def _set_aside(network: Network) -> list[str]:
    from nac_graph.data import Dataset, LargeTable
    from nac_graph.inputs.chunks import Chunks
    from nac_graph.results.run import describe_set_aside
    from nac_graph.runtime.workers import Workers

    dataset: Dataset
    if isinstance(network.matrix, Chunks):
        dataset = LargeTable.of_chunks(network.matrix, Workers())
    else:
        dataset = Dataset.of(network.matrix, network.kind)
    n_empty = int((~dataset.kept_rows).sum()), int((~dataset.kept_columns).sum())
    return describe_set_aside(network.kind, n_empty, network.n_self_loops)


@contextmanager
def _library_call() -> Iterator[None]:
    from nac_graph.cli.wording import in_flags

    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError as error:
        raise InputError(in_flags(str(error))) from error
