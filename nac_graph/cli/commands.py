"""The commands, their own flags and their help."""

import shlex
from collections.abc import Sequence
from typing import Any

import click

from nac_graph._version import __version__
from nac_graph.cli import console, flags
from nac_graph.cli.flags import COUNT, as_flag, choice, flag
from nac_graph.cli.job import COLUMN_OPTIONS, ComparisonJob, Job, show_file
from nac_graph.cli.outputs import Outputs
from nac_graph.inputs.checks import is_file


def _examples(*lines: str) -> str:
    return "\n".join(["\b", "Examples:", *(f"  nac-graph {line}" for line in lines)])


class _Analysis(click.Command):
    """A command that reads FILE and hands it to one of the library's functions."""

    _FILES, _JOB = click.Argument(["file"]), Job

    def __init__(
        self,
        name: str,
        function: str,
        help: str,
        options: list[click.Option],
        *examples: str,
        own_outputs: Sequence[click.Option] = (),
    ) -> None:
        self._function, outputs = function, [*flags.OUTPUT, *own_outputs]
        self._groups = {"Analysis": options, "Output": outputs, "Reading": flags.READING}
        grouped = [option for group in self._groups.values() for option in group]
        parameters = [self._FILES, *grouped]
        super().__init__(name, params=parameters, help=help, epilog=_examples(*examples))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self._groups.items():
            with formatter.section(title):
                records = [record for option in options if (record := option.get_help_record(ctx))]
                formatter.write_dl(records, col_max=24)

    def invoke(self, ctx: click.Context) -> None:
        options, outputs, reading = (_given(ctx, group) for group in self._groups.values())
        if self._function == "nac_test" and not {"k", "labels"} & options.keys():
            ctx.fail("Say what to test: a number of communities with -k, or --labels.")
        if self._function == "review_communities" and "labels" not in options:
            ctx.fail("Say what to review: your clusters, with --labels.")
        for name, title in COLUMN_OPTIONS.items():
            source = options.get(name, ())
            sources = [source] if isinstance(source, str) else source
            if title in options and not (len(sources) == 1 and is_file(sources[0])):
                fault = (
                    f"{as_flag(title)} names a column of one file. Give it with {as_flag(name)}."
                )
                # Scripts have passed --label-column beside an attribute's name.
                (console.warn if name == "labels" else ctx.fail)(fault)
        reading = _keywords_of_read(ctx, reading)
        job = self._function, self._files(ctx), reading, options, Outputs(**outputs)
        self._JOB(*job, self._as_typed(ctx)).run()

    def _files(self, ctx: click.Context) -> tuple[str, ...]:
        return (ctx.params["file"],)

    def _as_typed(self, ctx: click.Context) -> str:
        """The command without its seed, and without outputs, which a repeat would overwrite."""
        files = (f"./{file}" if file.startswith("-") else file for file in self._files(ctx))
        words = ["nac-graph", str(self.name), *files]
        for option in (*self._groups["Analysis"], *self._groups["Reading"]):
            value = ctx.params[str(option.name)]
            if value is None or option.name == "seed":
                continue
            if option.is_flag:
                words.append((option.opts if value else option.secondary_opts)[0])
            else:
                for each in value if option.multiple else [value]:
                    words += [option.opts[0], str(each)]
        return shlex.join(words)


class _Comparison(_Analysis):
    """A command that reads several files."""

    _FILES = click.Argument(["files"], nargs=-1, required=True, metavar="FILE FILE...")
    _JOB = ComparisonJob

    def _files(self, ctx: click.Context) -> tuple[str, ...]:
        if len(files := tuple(ctx.params["files"])) < 2:
            ctx.fail("Give two or more files to compare. For one, use 'nac-graph tree'.")
        return files


class _Inspection(click.Command):
    """The command that only reads."""

    def invoke(self, ctx: click.Context) -> None:
        show_file(ctx.params["file"], _keywords_of_read(ctx, _given(ctx, flags.READING)))


def _keywords_of_read(ctx: click.Context, given: dict[str, Any]) -> dict[str, Any]:
    if given.pop("no_weight", False):
        if "weight" in given:
            ctx.fail("--weight contradicts --no-weight. Give one.")
        given["weight"] = False
    return given


def _given(ctx: click.Context, options: list[click.Option]) -> dict[str, Any]:
    values = {str(option.name): ctx.params[str(option.name)] for option in options}
    return {name: value for name, value in values.items() if value not in (None, ())}


_K_MAX = flag("--k-max", "The largest K. Default: none with the tree, else 20.", COUNT, "K")
_FALLBACK = choice("--fallback", "What answers if no K fits", ("tree", "elbow"))
_K_MIN = flag("--k-min", "The smallest K. Default: 1, or 2 for snac and fnac.", COUNT, "K")
_ALPHA = flag(
    "--alpha", "The level of each test. Default: 1e-6, or more for small data.", float, "P"
)
_LABELS = (
    "a file with a column of labels in node order, or with names and labels; or the name of a node "
    "attribute."
)
_LABEL_COLUMN = flag("--label-column", "The column of that file to take.", metavar="NAME")
_SKIP = flags.switch(
    "--skip-unlabelled", "Leave out the nodes that have no label, and do not refuse."
)
_OF_THE_TREE = [
    flag("--alpha", "The chance of any false split. Default: 0.05.", float, "P"),
    flags.AXIS,
    *flags.BATCH,
    flags.COVARIATES,
    flags.ATTRIBUTES,
    flags.MASK_VAR,
    flags.NOISE,
    *flags.RUNNING,
]

_INSPECT = _Inspection(
    "inspect",
    params=[click.Argument(["file"]), *flags.READING],
    help="Show how FILE is read, without analysing it.\n\n"
    "It gives the kind, the first names, a corner of the values, and what was set aside and why.",
    epilog=_examples("inspect counts.csv", "inspect counts.csv --transpose --ignore group"),
)
_TEST = _Analysis(
    "test",
    "nac_test",
    "Test whether K communities, or your own, explain FILE.\n\n"
    "A small p-value says that they do not.",
    [
        flag("-k", "The number of communities to fit and test.", COUNT, "K"),
        flag("--labels", f"A partition to test instead: {_LABELS}", metavar="FILE"),
        _LABEL_COLUMN,
        _SKIP,
        flag(
            "--column-labels",
            "Fixed clusters of the columns, in the same forms. They must not have been fitted to "
            "this data.",
            metavar="FILE",
        ),
        flag("--column-label-column", "The column of that file to take.", metavar="NAME"),
        *flags.testing(flags.TEST_METHODS),
    ],
    "test edges.csv -k 3",
    "test edges.csv --labels departments.csv --report report.html",
    "test cells.h5ad --layer counts --labels leiden",
)
_SELECT = _Analysis(
    "select",
    "select_k",
    "Choose the number of communities in FILE.\n\n"
    "This is the smallest K that fits or, if none does, the default cut of the tree.",
    [
        _K_MAX,
        _K_MIN,
        _ALPHA,
        choice("--direction", "Which way to go through K", ("up", "down")),
        _FALLBACK,
        *flags.testing(flags.ALL_METHODS),
    ],
    "select edges.csv --save-labels labels.csv",
    "select emails.txt --directed --seed 1 --json",
)
_TREE = _Analysis(
    "tree",
    "community_tree",
    "Find the communities of FILE at every scale.\n\n"
    "Each split is tested on held-out nodes or rows. Labels are given for the default cut.",
    _OF_THE_TREE,
    "tree edges.csv --plot-map map.pdf --save-labels labels.csv",
    "tree emails.txt --directed --report report.html",
    "tree cells.h5ad --batch donor --report report.html",
    "tree edges.csv --attributes people.csv --covariates dorm",
)
_REVIEW = _Analysis(
    "review",
    "review_communities",
    "Say which of your clusters to keep, merge or split.\n\n"
    "Labels are given for the mended partition, under your names.",
    [
        flag("--labels", f"Your clusters: {_LABELS}", metavar="FILE"),
        _LABEL_COLUMN,
        _SKIP,
        *_OF_THE_TREE,
    ],
    "review edges.csv --labels leiden.csv --save-labels mended.csv",
    "review cells.h5ad --layer counts --labels leiden --batch donor --report report.html",
)
_ATTRIBUTES = _Analysis(
    "attributes",
    "rank_attributes",
    "Say how much of the structure of FILE each attribute explains.\n\n"
    "Labels are given for the default cut of the tree, which the attributes are compared with.",
    [
        flags.repeated(
            "--attributes",
            "An attribute to rank; or a file of them, with a header and a row for each node. May "
            "be repeated. Default: all of the data's own.",
        ),
        flags.AXIS,
        *flags.BATCH,
        flags.COVARIATES,
        flags.MASK_VAR,
        flags.NOISE,
        *flags.RUNNING,
    ],
    "attributes graph.gml --plot shares.pdf",
    "attributes edges.csv --attributes people.csv --report report.html",
    "attributes cells.h5ad --attributes donor --attributes pct_counts_mt",
)
_COMPARE = _Comparison(
    "compare",
    "compare_networks",
    "Test whether communities differ between graphs, and who moved.\n\n"
    "Each FILE is a graph, in order of time if they have one. Nodes are matched by name. Labels "
    "are given for the shared partition and for each graph.",
    [
        flag("--alpha", "The chance of finding a change where none is. Default: 0.05.", float, "P"),
        flag("--fdr", "The false discovery rate among the movers. Default: 0.05.", float, "Q"),
        flags.repeated(
            "--attributes",
            "An attribute, or a file of them, to describe the communities by. May be repeated. "
            "Default: the graphs' own.",
        ),
        flags.NOISE,
        *flags.RUNNING,
    ],
    "compare monday.csv tuesday.csv --report report.html",
    "compare day*.gml --plot flows.pdf --plot-map maps.pdf --save-labels labels.csv",
)
_PROFILE = _Analysis(
    "profile",
    "community_profile",
    "Trace how misfit falls as K grows.\n\nLabels and misfit are given for the K at the elbow.",
    [
        flag("--k-max", "The largest K. Default: 13, or less for small data.", COUNT, "K"),
        _K_MIN,
        flag("--n-repeats", "Fresh splits. Default: 5, or 20 for snac and snac+.", COUNT, "N"),
        *flags.testing(flags.TEST_METHODS),
    ],
    "profile graph.gml --plot profile.pdf",
    "profile graph.gml --k-max 30 --n-jobs -1 --save profile.json",
)
_BICLUSTER = _Analysis(
    "bicluster",
    "bicluster",
    "Cluster the rows of FILE, and group its columns.\n\n"
    "It must be a count matrix or a bipartite graph. Counts that no block model fits are searched "
    "for modules: sets of columns that vary together.",
    [
        flag("--k-rows", "The number of row clusters. Default: choose it.", COUNT, "K"),
        flag("--k-columns", "Put every column in one of this many clusters.", COUNT, "K"),
        flag("--labels", f"Your own row clusters: {_LABELS}", metavar="FILE"),
        _LABEL_COLUMN,
        flags.switch(
            "--modules/--no-modules", "Seek modules in any case, or cluster every column."
        ),
        flag("--min-module-size", "The fewest columns in a module. Default: 3 to 15.", COUNT, "N"),
        _K_MAX,
        _ALPHA,
        _FALLBACK,
        *flags.testing(flags.NAC_METHODS, has_axis=False),
    ],
    "bicluster genes_by_cells.csv --transpose --plot heatmap.pdf --save-gmt modules.gmt",
    "bicluster cells.h5ad --labels cell_type --batch donor --save-modules modules.csv",
    "bicluster visits.csv --kind bipartite --k-rows 3 --save-labels labels.csv",
    own_outputs=[
        flag("--save-modules", "Write each module's members and scores as CSV.", metavar="FILE"),
        flag("--save-gmt", "Write the modules as GMT, for enrichment tools.", metavar="FILE"),
        flag("--save-module-scores", "Write each row's module scores as CSV.", metavar="FILE"),
    ],
)
_ANALYSES = _TEST, _SELECT, _TREE, _REVIEW, _ATTRIBUTES, _COMPARE, _PROFILE, _BICLUSTER


@click.command("demo", epilog=_examples("demo", "demo --report report.html"))
@click.option("--report", metavar="FILE", help="Also write the HTML report of its tree.")
def _demo(report: str | None) -> None:
    """Show a tree, a review and the tests on built-in graphs."""
    from nac_graph.cli.demo import run_demo

    run_demo(report)


@click.group(
    commands=[_INSPECT, *_ANALYSES, _demo],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_examples(
        "demo",
        "inspect counts.csv",
        "test edges.csv -k 3",
        "select graph.gml --plot-map map.pdf",
        "tree graph.gml --report report.html",
        "review graph.gml --labels clusters.csv",
        "attributes graph.gml --plot shares.pdf",
        "compare monday.csv tuesday.csv --report report.html",
        "profile graph.gml --plot profile.pdf",
        "bicluster counts.csv --save-labels labels.csv",
        "select --help",
    ),
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def command_line() -> None:
    """Do K communities explain a network or a count matrix, and how many are there?

    FILE is an edge list, a table, a graph file, a matrix file or a 10x folder.
    """
