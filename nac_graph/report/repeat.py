"""The Python call that gives a result again."""

from __future__ import annotations

from typing import Any

from nac_graph.clustering.external import resolve_clusterer
from nac_graph.errors import InputError
from nac_graph.results import BiclusterResult, FitResult, ProfileResult
from nac_graph.results.base import Result

_IDLE = {
    "degree_quantile": 0,
    "degree_corrected": True,
    "bootstrap_rule": "standardise",
    "round_values": False,
    "axis": "rows",
}
_OWN_OBJECTS = ("labels", "column_labels", "sides")  # a result records only that they were given


def repeat_call(result: Result, variable: str) -> str:
    """An assignment to `variable`. It needs `data`, and whatever its comments name."""
    function, attribute, options = _call_behind(result)
    arguments, notes = {}, []
    for name, value in options.items():
        if value is None or (name in _IDLE and value == _IDLE[name]):
            continue
        arguments[name] = repr(value)
        if (name in _OWN_OBJECTS and value == "given") or (name == "clusterer" and _is_own(value)):
            arguments[name] = name
            notes.append(f"# {name}: what was passed before")
    lines = ["data", *(f"{name}={text}" for name, text in arguments.items())]
    if function == "ac_test":
        lines = [line.replace("labels=", "groups=") for line in lines]
    body = [f"    {line}," for line in lines]
    return "\n".join([*notes, f"{variable} = nac_graph.{function}(", *body, f"){attribute}"])


def _call_behind(result: Result) -> tuple[str, str, dict[str, Any]]:
    """The function, the way from its result to this one, and its keywords."""
    run = result.run
    function, options = run.function, dict(run.options)
    if function == "ac_test":
        return function, "", {name: options[name] for name in ("labels", "calibration")}
    options["rng"] = run.seed
    if options.get("labels") == "given":
        del options["k"]
    if "k" in run.options:
        return "nac_test", "", options
    if isinstance(result, BiclusterResult):
        return function, "", options
    if function == "bicluster":  # one side's selection, for which a square table stayed a table
        function, options["kind"] = "select_k", run.kind
    if isinstance(result, ProfileResult) and function == "select_k":
        return function, ".profile", options
    return function, ".test" if isinstance(result, FitResult) else "", options


def _is_own(clusterer: str) -> bool:
    try:
        resolve_clusterer(clusterer)
    except InputError:
        return True
    return False
