"""The library's messages, with the flag beside each keyword that they name."""

import re

from nac_graph.readers.messages import with_flags

_KEYWORDS = (
    "k|k_min|k_max|k_rows|k_columns|alpha|direction|fallback|n_repeats|labels|column_labels|"
    "method|calibration|clusterer|noise|degree_quantile|degree_corrected|n_bootstrap|"
    "bootstrap_model|bootstrap_rule|axis|batch|mask_var|n_jobs|sides|weight|layer|round_values|"
    "weighted|covariates|attributes|skip_unlabelled|fdr"
)
_VALUE = r"True|False|'[^']*'|-?\d+(?:\.\d+)?(?:e-?\d+)?"
_MENTION = re.compile(
    rf"(?<![\w'/.-])({_KEYWORDS})(?![\w'/-]|\.\w)(?>(=(?>({_VALUE})?))?)(?!\.* \(-)"
)
_COMMANDS = {
    "nac_test": "test",
    "select_k": "select",
    "community_profile": "profile",
    "community_tree": "tree",
    "review_communities": "review",
    "rank_attributes": "attributes",
    "compare_networks": "compare",
}
_FUNCTION = re.compile(rf"(?<![\w'])({'|'.join(_COMMANDS)})(?![\w'])")


def in_flags(message: str) -> str:
    """One line, in the command line's terms."""
    message = _FUNCTION.sub(lambda name: f"'nac-graph {_COMMANDS[name[0]]}'", with_flags(message))
    return _MENTION.sub(_with_flag, message)


def _with_flag(mention: re.Match[str]) -> str:
    text, name, equals, value = mention[0], mention[1], mention[2], mention[3]
    if not (equals or "_" in name or mention.start() == 0):  # an ordinary word, such as "noise"
        return text
    flag = "-k" if name == "k" else f"--{'no-' if value == 'False' else ''}{name.replace('_', '-')}"
    if value not in (None, "True", "False"):
        flag += " " + value.strip("'")
    return f"{text} ({flag})"
