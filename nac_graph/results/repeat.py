"""The Python call that gives a result again."""

from nac_graph.clustering.choices import WORDS, plugin_clusterers
from nac_graph.results.run import Run

_IDLE = {
    "degree_quantile": 0,
    "degree_corrected": True,
    "bootstrap_rule": "standardise",
    "round_values": False,
    "axis": "rows",
}
# A result records only that they were given.
_OWN_OBJECTS = ("labels", "column_labels", "sides", "batch", "covariates", "mask_var", "attributes")


def repeat_call(run: Run, variable: str, own_function: str, as_part: str) -> str:
    """An assignment to `variable`. It needs `data`, and whatever its comments name.

    A result that is not from its `own_function` is the attribute `as_part` of a larger one.
    """
    function, options, renamed = run.function, run.options | {"rng": run.seed}, {}
    if function == "ac_test":
        options = {name: options.get(name) for name in ("labels", "calibration", "batch")}
        own_function, renamed = function, {"labels": "groups"}
    elif options.get("labels") == "given":
        options.pop("k", None)
    if function == "bicluster" and function != own_function:
        # It is of one side, for which a square table stayed a table.
        function, options["kind"] = "select_k", run.kind
    notes, lines = [], [f"{variable} = nac_graph.{function}(", "    data,"]
    for name, value in options.items():
        if value is None or (name in _IDLE and value == _IDLE[name]):
            continue
        is_own = name in _OWN_OBJECTS and value == "given"
        is_own |= name == "clusterer" and value not in WORDS | plugin_clusterers()
        if is_own:
            notes.append(f"# {name}: what was passed before")
        lines.append(f"    {renamed.get(name, name)}={name if is_own else repr(value)},")
    return "\n".join([*notes, *lines, ")" if function == own_function else f").{as_part}"])
