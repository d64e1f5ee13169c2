"""Random graphs and tables, saved as people save them, come back the same."""

import csv
import gzip
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from nac_graph import InputError
from tests.readers.contents import both_ways, cells

AWKWARD = ["NA", "null", "007", "7", "1e3", "Zoë", "a b", "Smith, J", "x;y", 'say "hi"', "=1+1"]
AWKWARD += ["<script>alert(1)</script>", "$x^$", "O'Hara", "C#", "True", "-", "Müller"]
words = st.sampled_from(AWKWARD) | st.from_regex(r"[A-Z][a-z]{3,6}[0-9]?", fullmatch=True)
integers = st.integers(0, 10**12).map(str) | st.integers(0, 30).map(str)
styles = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t |"),
        "ending": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
        "top": st.sampled_from(["", "# made in 2020, by hand", "% note", "Survey of the old town"]),
        "filler": st.sampled_from([None, "", "empty cells", "# a remark"]),
        "trailing_separator": st.booleans(),
        "last_ending": st.booleans(),
        "gzipped": st.booleans(),
    }
)
many = settings(max_examples=60)


def saved(rows, style):
    separator = style["separator"]
    lines = [style["top"]] if style["top"] else []
    for number, row in enumerate(rows):
        line = io.StringIO()
        csv.writer(line, delimiter=separator, quoting=style["quoting"]).writerow(row)
        lines.append(line.getvalue().removesuffix("\r\n") + separator * style["trailing_separator"])
        if number % 3 == 1 and style["filler"] is not None:
            lines.append(style["filler"].replace("empty cells", separator * (len(row) - 1)))
    text = style["ending"].join(lines) + style["ending"] * style["last_ending"]
    data = text.encode(style["encoding"])
    return gzip.compress(data) if style["gzipped"] else data


@st.composite
def graphs(draw):
    """A ring with chords, so that every node is in two edges."""
    names = draw(st.lists(draw(st.sampled_from([words, integers])), min_size=6, unique=True))
    pairs = {(at, (at + 1) % len(names)) for at in range(len(names))}
    chords = st.integers(0, len(names) - 4).map(lambda at: (at, at + 2))
    pairs |= draw(st.sets(chords))
    ordered = draw(st.permutations(sorted(pairs)))
    return {(names[a], names[b]): draw(st.integers(1, 2000)) for a, b in ordered}


@st.composite
def tables(draw):
    names = st.from_regex(r"[A-Z][a-zé]{3,6}( [a-z]{2})?", fullmatch=True)
    columns = draw(st.lists(names, min_size=5, max_size=9, unique=True))
    rows = draw(st.lists(words, min_size=4, max_size=12, unique=True))
    rows = [f"r {name}" for name in rows]
    row = st.lists(st.integers(0, 3) | st.integers(0, 10**6), min_size=9, max_size=9)
    return rows, columns, [[1 + at, *draw(row)][: len(columns)] for at in range(len(rows))]


@many
@given(graphs(), styles, st.booleans(), st.sampled_from([str.lower, str.upper, str.title]))
def test_edge_lists_with_a_header(read_text, edges, style, weighted, case):
    rows = [list(map(case, ["source", "target", "weight"]))]
    rows += [[*pair, count] for pair, count in edges.items()]
    network = read_text(saved([row[: 2 + weighted] for row in rows], style))
    assert cells(network) == both_ways(edges if weighted else dict.fromkeys(edges, 1))


@many
@given(graphs(), styles, st.booleans())
def test_edge_lists_without_a_header_are_right_or_name_the_flag(read_text, edges, style, weighted):
    data = saved([[*pair, count][: 2 + weighted] for pair, count in edges.items()], style)
    # Weights may happen to count the lines, and a first edge to give the graph's size.
    remedies = {"--layout edges": ("layout", "edges"), "--no-header": ("header", False)}
    remedies, options, network = remedies | {"--weight 3": ("weight", "3")}, {}, None
    while network is None:
        try:
            network = read_text(data, directed=True, **options)
        except InputError as error:
            named = [flag for flag in remedies if flag in str(error)]
            assert named, error
            options.update([remedies.pop(named[0])])
    assert cells(network) == (edges if weighted else dict.fromkeys(edges, 1))


@many
@given(tables(), styles, st.sampled_from([[], [""], ["gene"], ["GENE ID"]]))
def test_count_tables(read_text, table, style, corner):
    rows, columns, counts = table
    body = [[name, *values] for name, values in zip(rows, counts, strict=True)]
    network = read_text(saved([corner + columns, *body], style))
    assert (network.kind, network.rows.names, network.columns.names) == ("counts", rows, columns)
    assert network.matrix.toarray().tolist() == counts


@many
@given(graphs(), styles, st.booleans())
def test_adjacency_tables(read_text, edges, style, named):
    edges = both_ways(edges)
    names = list(dict.fromkeys(source for source, _ in edges))
    counts = [[edges.get((source, target), 0) for target in names] for source in names]
    rows = [["", *names], *([name, *row] for name, row in zip(names, counts, strict=True))]
    data = saved(rows if named else counts, style)
    try:
        network = read_text(data)
    except InputError as error:
        assert not named and "--no-header" in str(error)
        network = read_text(data, header=False, row_names=False)
    assert network.kind == "undirected"
    assert list(network.rows.names) == (names if named else list(range(len(names))))
    assert network.matrix.toarray().tolist() == counts


@given(graphs())
def test_a_comment_among_the_rows_changes_nothing_but_the_route(read_text, edges):
    """Without the comment pandas reads the rows; with it, the row-by-row reader does."""
    plain = {"separator": ",", "ending": "\n", "encoding": "utf-8", "quoting": csv.QUOTE_MINIMAL}
    plain |= {"top": "", "trailing_separator": False, "last_ending": True, "gzipped": False}
    rows = [["from", "to", "n"], *([*pair, count] for pair, count in edges.items())]
    bulk, by_row = (read_text(saved(rows, plain | {"filler": f})) for f in (None, "# remark"))
    assert bulk.rows.names == by_row.rows.names
    assert (bulk.matrix != by_row.matrix).nnz == 0
