"""The files that a command writes. Their paths are checked before any long work."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nac_graph.cli import console
from nac_graph.cli.flags import as_flag
from nac_graph.errors import InputError
from nac_graph.inputs.wording import one_line
from nac_graph.runtime.atomic import checked_target, write_atomically

_PLOT_FORMATS = ("png", "svg", "pdf")
_TENX_MATRIX = re.compile(r"matrix\.mtx(\.gz)?$", re.IGNORECASE)
_TENX_NAMES = re.compile(r"(barcodes|features|genes)\.tsv(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Outputs:
    json: bool = False
    report: str | None = None
    plot: str | None = None
    plot_map: str | None = None
    plot_matrix: str | None = None
    save_labels: str | None = None
    save: str | None = None
    save_modules: str | None = None
    save_gmt: str | None = None
    save_module_scores: str | None = None

    def check(self, inputs: Sequence[str]) -> None:
        """Refuse a path that cannot be written, is an input, or is another output."""
        taken: dict[Path, str] = {}
        for name, path in vars(self).items():
            if not isinstance(path, str):
                continue
            flag, target = as_flag(name), checked_target(path)
            for source in inputs:
                if _is_part_of(target, Path(os.path.expanduser(source))):
                    raise InputError(
                        f"{flag} {path} would write over or into the input {source}. "
                        "Choose another place."
                    )
            if name.startswith("plot") and _format(path) not in _PLOT_FORMATS:
                raise InputError(
                    f"{flag} {path} names no plot format. End it in .png, .svg or .pdf."
                )
            if taken.setdefault(target, flag) != flag:
                raise InputError(f"{taken[target]} and {flag} both name {path}. Give each its own.")

    def write_all_but_report(self, result: Any) -> None:
        """These come first, since the report may have a profile to wait for."""
        if self.save is not None:
            self.write(self.save, result._as_json() + "\n")
        if self.save_labels is not None:
            from nac_graph.cli.label_csv import labels_as_csv

            self.write(self.save_labels, labels_as_csv(result))
        if self.save_modules or self.save_gmt or self.save_module_scores:
            from nac_graph.cli.module_files import modules_as_csv, modules_as_gmt, scores_as_csv

            paths = self.save_modules, self.save_gmt, self.save_module_scores
            for path, text in zip(
                paths, (modules_as_csv, modules_as_gmt, scores_as_csv), strict=True
            ):
                if path is not None:
                    self.write(path, text(result))
        charts = result._chart, result._map_chart, result._matrix_chart
        for path, chart in zip((self.plot, self.plot_map, self.plot_matrix), charts, strict=True):
            if path is not None:
                self.write(path, chart().render(_format(path)))

    @staticmethod
    def write(path: str, content: str | bytes) -> None:
        with console.unwinding_on_interrupt():
            write_atomically(path, content)
        console.tell(one_line(f"Wrote {path}."))


def _format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _is_part_of(target: Path, source: Path) -> bool:
    """Whether `target` is the input under any name, lies in it, or is read along with it."""
    parts = [source]
    if os.path.isdir(source):
        if any(_is_same(folder, source) for folder in target.parents):
            return True
        parts = list(source.iterdir())
    elif _TENX_MATRIX.search(source.name) and os.path.isfile(source):
        parts += [file for file in source.parent.iterdir() if _TENX_NAMES.search(file.name)]
    return any(_is_same(target, part) for part in parts)


def _is_same(one: Path, other: Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and one.samefile(other)
