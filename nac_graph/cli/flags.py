"""The flags that the commands share, in the groups that `--help` shows.

A flag that is not given is None and is not passed on, so the library's own defaults apply.
"""

from collections.abc import Sequence
from typing import Any

import click

from nac_graph.inputs.options import KINDS

# Copies of the library's lists, which cannot be imported without numpy. A test compares them.
NAC_METHODS = ("crossfit", "snac+", "snac", "fnac+", "fnac")
TEST_METHODS = (*NAC_METHODS, "spectral", "likelihood-ratio")
ALL_METHODS = (*TEST_METHODS, "bic", "bethe-hessian", "ncv", "ecv")
CALIBRATIONS = ("moments", "asymptotic", "bootstrap")
BOOTSTRAP_RULES = ("standardise", "normal", "quantile")
NOISES = ("auto", "bernoulli", "poisson", "overdispersed", "weighted")

COUNT = click.IntRange(min=1)


def as_flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def flag(names: str, help: str, type: Any = str, metavar: str | None = None) -> click.Option:
    return _Flag(names.split(), help=help, type=type, metavar=metavar, default=None)


def switch(names: str, help: str) -> click.Option:
    """A flag that takes none. `--a/--no-a` gives True or False."""
    return _Flag([names], help=help, is_flag=True, default=None)


def repeated(name: str, help: str) -> click.Option:
    return _Flag([name], help=help, metavar="NAME", multiple=True)


def choice(
    name: str, subject: str, choices: Sequence[str], default: str = "", type: Any = None
) -> click.Option:
    """A flag that takes one of a few words. Unless `default` explains, the first is the default."""
    words = list(choices) if default else [f"{choices[0]} (default)", *choices[1:]]
    text = f"{subject}: {', '.join(words[:-1])} or {words[-1]}. {default}".strip()
    return flag(name, text, type or click.Choice(choices, case_sensitive=False), "NAME")


def _method(listed: Sequence[str], name: str) -> str:
    """The library may have more methods than the help lists."""
    from nac_graph.fit_tests.methods import METHODS

    unlisted = [other for other in METHODS if other not in ALL_METHODS]
    return click.Choice([*listed, *unlisted], case_sensitive=False).convert(name, None, None)


class _Flag(click.Option):
    def get_help_extra(self, ctx: click.Context) -> Any:
        return {}  # click's "[x>=1]" is clutter


def testing(methods: Sequence[str], *, has_axis: bool = True) -> list[click.Option]:
    """The options of `nac_test` that are not about reading."""
    spectral = switch(
        "--degree-corrected/--no-degree-corrected",
        "Without degree correction, the spectral method tests the plain block model.",
    )
    return [
        choice("--method", "The method", methods, type=lambda name: _method(methods, name)),
        choice(
            "--calibration",
            "How p-values are found",
            CALIBRATIONS,
            "Default: moments where that is valid, else bootstrap.",
        ),
        flag(
            "--clusterer",
            "refined (default), spectral (the paper's), louvain, leiden or a plugin's.",
            metavar="NAME",
        ),
        NOISE,
        *([AXIS] if has_axis else []),
        *BATCH,
        COVARIATES,
        ATTRIBUTES,
        MASK_VAR,
        flag(
            "--degree-quantile",
            "In each community, leave out nodes whose degree is below this quantile.",
            float,
            "Q",
        ),
        *([spectral] if "spectral" in methods else []),
        flag("--n-bootstrap", "Bootstrap draws. Default: 10, or 199 for quantiles.", int, "N"),
        choice(
            "--bootstrap-model",
            "What to draw from",
            ("sbm", "dcsbm"),
            "The default depends on the method and the kind of data.",
        ),
        choice("--bootstrap-rule", "How to use the draws", BOOTSTRAP_RULES),
        *RUNNING,
    ]


NOISE = choice("--noise", "How counts or weights vary", NOISES)
AXIS = choice("--axis", "The side of bipartite or count data to test", ("rows", "columns"))
BATCH = [
    repeated(
        "--batch",
        "Each row's batch: an attribute such as a column of obs, or a file with a column of "
        "batches in row order, or with names and batches. Repeat it to combine attributes.",
    ),
    repeated("--batch-column", "The column of that file to take. Repeat it to combine columns."),
]
COVARIATES = repeated(
    "--covariates",
    "An attribute to allow for, categorical or numeric; or a file of them, with a header and a row "
    "for each node. May be repeated.",
)
ATTRIBUTES = repeated(
    "--attributes",
    "An attribute, or a file of them, to describe the communities by. --labels, --batch and "
    "--covariates may name its columns. May be repeated. Default: the data's own.",
)
MASK_VAR = flag(
    "--mask-var", "Use only the columns that this column of var marks as true.", metavar="NAME"
)
RUNNING = [
    flag("--seed", "One seed gives one answer. Default: a new one.", click.IntRange(0), "N"),
    flag("--n-jobs", "Workers; -1 for all cores. The answer stays the same.", int, "N"),
    switch("--progress/--no-progress", "Show a bar. Default: on long work in a terminal."),
]

READING = [
    flag(
        "--format",
        "table, xlsx, parquet, gct, geo, sif, adjlist, tgf, dl, gml, graphml, gexf, pajek, json, "
        "mtx, npy, npz, mat, 10x, h5ad, h5mu, zarr, loom, biom or a plugin's.",
        metavar="NAME",
    ),
    choice("--kind", "The kind of data", KINDS, "Default: inferred."),
    switch("--directed/--no-directed", "Short for --kind directed, or --kind undirected."),
    switch("--transpose", "Swap rows and columns, as for a table of genes x cells."),
    flag("--weight", "The edge attribute or column that holds weights.", metavar="NAME"),
    switch("--no-weight", "Count each edge once."),
    flag("--sides", "The node attribute (0 or 1) that makes a graph bipartite.", metavar="NAME"),
    flag(
        "--layer", "The AnnData or loom layer with counts, raw, or a key of obsm.", metavar="NAME"
    ),
    switch("--backed", "Read an h5ad file or a zarr store in chunks, without loading it."),
    switch("--round-values", "Round fractional values instead of refusing them."),
    switch(
        "--weighted", "A matrix's fractions are a graph's weights. --noise weighted implies it."
    ),
    choice("--layout", "What a table holds", ("edges", "matrix"), "Default: inferred."),
    switch("--header/--no-header", "Whether the first row names the columns."),
    switch("--row-names/--no-row-names", "Whether the first column names the rows."),
    flag("--ends", "The two columns that are an edge's ends, by title or number.", metavar="A,B"),
    flag("--names", "The column that names a matrix's rows.", metavar="NAME"),
    repeated("--ignore", "A column to leave out, or a row of a matrix. May be repeated."),
    repeated("--keep", "A column or row of counts that looks like none. May be repeated."),
    flag("--separator", "One character, or comma, semicolon, tab or space."),
    flag("--comments", "The characters that start a comment line; '' for none."),
    flag("--encoding", "The text encoding, such as cp1251.", metavar="NAME"),
    flag("--variable", "Which of several matrices, relations or modalities.", metavar="NAME"),
    flag("--sheet", "The sheet of a workbook.", metavar="NAME"),
    flag("--max-bytes", "The largest unpacked content to accept.", COUNT, "N"),
    flag("--max-nodes", "The most nodes, rows or columns to accept.", COUNT, "N"),
]

OUTPUT = [
    switch("--json", "Print the result as JSON, and nothing else on standard output."),
    flag("--report", "Write a self-contained HTML report.", metavar="FILE"),
    flag("--plot", "Write the result's plot as .png, .svg or .pdf.", metavar="FILE"),
    flag("--plot-map", "Write the map of the data as .png, .svg or .pdf.", metavar="FILE"),
    flag("--plot-matrix", "Write the reordered matrix as .png, .svg or .pdf.", metavar="FILE"),
    flag("--save-labels", "Write each node's community as CSV.", metavar="FILE"),
    flag("--save", "Write the result as JSON, for nac_graph.load.", metavar="FILE"),
]
