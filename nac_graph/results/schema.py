"""The stored format. It is spelt out, so that changing a class cannot change it by accident."""

from __future__ import annotations

from typing import Any

from nac_graph.results.biclustering import BiclusterResult
from nac_graph.results.codecs import (
    NAME,
    NUMBER,
    Codec,
    array_of,
    exactly,
    expect,
    mapping_of,
    optional,
    sequence_of,
)
from nac_graph.results.consistency import check_consistent
from nac_graph.results.fit import FitResult
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Picture, Run
from nac_graph.results.selection import SelectionResult

FORMAT_VERSION = 1
TYPES: dict[str, type] = {
    "test": FitResult,
    "selection": SelectionResult,
    "profile": ProfileResult,
    "biclustering": BiclusterResult,
}


def record(cls: type) -> Codec:
    """A dataclass, as an object with its fields. Keys that are not fields are ignored."""

    def encode(value: Any) -> dict[str, Any]:
        return {name: codec.encode(getattr(value, name)) for name, codec in FIELDS[cls].items()}

    def decode(stored: Any) -> Any:
        fields = {}
        for name, codec in FIELDS[cls].items():
            if name not in expect(stored, dict):
                raise ValueError(f"{name} is missing")
            try:
                fields[name] = codec.decode(stored[name])
            except (TypeError, ValueError, OverflowError) as error:
                raise ValueError(f"{name}: {error}") from error
        value = cls(**fields)
        check_consistent(value)
        return value

    return Codec(encode, decode)


_INTEGER, _TEXT = exactly(int), exactly(str)
_INTEGERS, _NUMBERS, _TABLE = array_of(int, 1), array_of(float, 1), array_of(float, 2)
_NAMES, _SENTENCES = sequence_of(NAME), sequence_of(_TEXT, tuple)
_COMMON = {"warnings": _SENTENCES, "run": record(Run)}

FIELDS: dict[type, dict[str, Codec]] = {
    Run: {
        "function": _TEXT,
        "kind": _TEXT,
        "shape": sequence_of(_INTEGER, tuple),
        "n_edges": _INTEGER,
        "n_self_loops": _INTEGER,
        "n_empty": sequence_of(_INTEGER, tuple),
        "axis": _TEXT,
        "notes": _SENTENCES,
        "options": mapping_of(NAME),
        "seed": _INTEGER,
        "version": _TEXT,
    },
    Picture: {
        "values": _TABLE,
        "row_edges": _INTEGERS,
        "column_edges": _INTEGERS,
        "row_borders": _INTEGERS,
        "column_borders": _INTEGERS,
    },
    FitResult: {
        "k": _INTEGER,
        "statistic": NUMBER,
        "pvalue": NUMBER,
        "noise": _TEXT,
        **_COMMON,
        "diagnostics": mapping_of(NUMBER),
        "community_names": _NAMES,
        "community_misfit": _NUMBERS,
        "labels": _INTEGERS,
        "nodes": _NAMES,
        "node_misfit": _NUMBERS,
        "positions": optional(_INTEGERS),
        "picture": record(Picture),
    },
    SelectionResult: {
        "k": _INTEGER,
        "fits": exactly(bool),
        "alpha": NUMBER,
        "ks": _INTEGERS,
        "statistics": _NUMBERS,
        "pvalues": optional(_NUMBERS),
        **_COMMON,
        "test": record(FitResult),
        "profile": optional(record(ProfileResult)),
    },
    ProfileResult: {
        "elbow": _INTEGER,
        "dip": optional(NUMBER),
        "elbow_gcv": _INTEGER,
        "dip_gcv": optional(NUMBER),
        "ks": _INTEGERS,
        "statistics": _TABLE,
        "smooth": _NUMBERS,
        "smooth_gcv": _NUMBERS,
        **_COMMON,
        "labels": array_of(int, 2),
        "test": record(FitResult),
    },
    BiclusterResult: {
        "k_rows": _INTEGER,
        "k_columns": _INTEGER,
        "noise": _TEXT,
        **_COMMON,
        "block_rates": _TABLE,
        "block_enrichment": _TABLE,
        "row_labels": _INTEGERS,
        "column_labels": _INTEGERS,
        "row_names": _NAMES,
        "column_names": _NAMES,
        "marker_columns": array_of(int, 2),
        "marker_scores": _TABLE,
        "marker_log2_folds": _TABLE,
        "row_positions": optional(_INTEGERS),
        "column_positions": optional(_INTEGERS),
        "row_selection": optional(record(SelectionResult)),
        "column_selection": optional(record(SelectionResult)),
        "picture": record(Picture),
    },
}

# Properties that are repeated at the top level for other programs. Loading ignores them.
SHORTCUTS: dict[type, dict[str, Codec]] = {
    FitResult: {},
    SelectionResult: {
        "statistic": NUMBER,
        "pvalue": NUMBER,
        "noise": _TEXT,
        "labels": _INTEGERS,
        "nodes": _NAMES,
    },
    ProfileResult: {"nodes": _NAMES},
    BiclusterResult: {"labels": _INTEGERS, "nodes": _NAMES},
}
