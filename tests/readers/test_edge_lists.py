import networkx as nx
import pytest

from nac_graph import InputError, read
from tests.readers.contents import both_ways, cells, notes

TRIANGLE = {("ann", "bob"): 1, ("bob", "cat"): 1, ("cat", "ann"): 1}
ROWS = "ann,bob\nbob,cat\ncat,ann\n"
COUNTED = {("ann", "bob"): 2, ("bob", "cat"): 3, ("cat", "ann"): 4}


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "person1,person2\n" + ROWS,
        "Friends, by year\nSource,Target\n" + ROWS,
        "Friends,\n,\nfrom,to\n" + ROWS,
        "from,to\nann,bob\nfrom,to\nbob,cat\ncat,ann\n",
        "sep=;\n" + ROWS.replace(",", ";"),
        " ann , bob \nbob,  cat\ncat\t,ann\n",
        ",,from,to\n,,ann,bob\n,,bob,cat\n,,cat,ann\n",
        '"","from","to"\n"1","ann","bob"\n"2","bob","cat"\n"3","cat","ann"\n',
        '"from" "to"\n"1" "ann" "bob"\n"2" "bob" "cat"\n"3" "cat" "ann"\n',
        "Id,Target,Source\n7,bob,ann\n8,cat,bob\n9,ann,cat\n",
        "from,to,year\nann,bob,1999\nbob,cat,2000\ncat,ann,2001\n",
        "ann   bob # met at school\n  bob cat\ncat ann\n",
        "ann bob {}\nbob cat {'weight': 3}\ncat ann {}\n",
        ROWS + "\x1a",
    ],
)
def test_spellings_of_one_triangle(read_text, text):
    assert cells(read_text(text, directed=True)) == TRIANGLE


@pytest.mark.parametrize(
    "text",
    [
        "ann,bob,2\nbob,cat,3\ncat,ann,4\n",
        "ann;bob;2,0\nbob;cat;3,0\ncat;ann;4,0\n",
        "ann bob 2.0\nbob cat 3e0\ncat ann 4\n",
        "weight,to,from\n2,bob,ann\n3,cat,bob\n4,ann,cat\n",
        "count,giver,taker\n2,ann,bob\n3,bob,cat\n4,cat,ann\n",
        "from,to,year,visits\nann,bob,1999,2\nbob,cat,1999,3\ncat,ann,1999,4\n",
        "# FromNodeId\tToNodeId\tWeight\nann\tbob\t2\nbob\tcat\t3\ncat\tann\t4\n",
    ],
)
def test_the_column_of_counts_is_used(read_text, text):
    assert cells(read_text(text, directed=True)) == COUNTED


def test_weight_chooses_or_ignores_a_column(read_text):
    text = "from,to,calls,texts\nann,bob,9,2\nbob,cat,9,3\ncat,ann,9,4\n"
    assert cells(read_text(text, directed=True, weight="texts")) == COUNTED
    assert cells(read_text(text, directed=True, weight=False)) == TRIANGLE
    with pytest.raises(InputError, match=r"no column 'text'.*'calls', 'texts'"):
        read_text(text, weight="text")


def test_fractional_weights_are_rounded_one_by_one_only_if_asked(read_text):
    text = "ann,bob,0.6\nann,bob,1.4\nbob,cat,3\ncat,ann,4\n"
    assert read_text(text.replace("1.4", "1.5"), directed=True).matrix[0, 1] == 2.1
    with pytest.raises(InputError, match=r"\('ann', 'bob'\) is -0.6.*--no-weight"):
        read_text(text.replace("0.6", "-0.6"))
    assert cells(read_text(text, directed=True, round_values=True)) == COUNTED


def test_what_networkx_writes_by_default(tmp_path):
    graph = nx.les_miserables_graph()
    nx.write_edgelist(graph, tmp_path / "graph.txt")
    weights = both_ways({(u, v): count for u, v, count in graph.edges(data="weight")})
    assert cells(read(tmp_path / "graph.txt")) == dict.fromkeys(weights, 1)
    assert cells(read(tmp_path / "graph.txt", weight="weight")) == weights
    with pytest.raises(InputError, match="no attribute 'wieght'"):
        read(tmp_path / "graph.txt", weight="wieght")


def test_an_edge_listed_both_ways_is_not_doubled(read_text):
    network = read_text("".join(f"{a},{b},{n}\n" for (a, b), n in both_ways(COUNTED).items()))
    assert cells(network) == both_ways(COUNTED)
    assert "listed both ways" in notes(network)


@pytest.mark.parametrize("count", [2**30, 2**50])
def test_large_counts_are_summed_exactly(read_text, count):
    ring = "".join(f"{node},{node + 1},1\n" for node in range(200))
    network = read_text(ring + f"7,9,{count}\n" * 3, directed=True)
    assert (network.matrix[7, 9], network.n_edges) == (3 * count, 201)


def test_repeats_are_summed_and_self_loops_dropped(read_text):
    network = read_text(ROWS + "ann,bob\ncat,cat\n")
    assert cells(network) == both_ways(TRIANGLE | {("ann", "bob"): 2})
    assert network.n_self_loops == 1
    assert "Summed 1 row" in notes(network)


@pytest.mark.parametrize("odd", ["007", "+7", "7.0", "-0", "NA", "1" * 20])
def test_a_name_that_only_looks_like_a_number_is_kept_even_far_down(read_text, odd):
    rows = "".join(f"{node} {node + 1}\n" for node in range(1500))
    network = read_text(f"{rows}{odd} 3\n")
    assert network.rows.names == [*map(str, range(1501)), odd]


def put_the_last_line_in_its_own_piece(text, monkeypatch):
    size = text.rstrip().rindex("\n")
    monkeypatch.setattr("nac_graph.readers.tables.edge_columns._PIECE_BYTES", size)


@pytest.mark.parametrize("last", [str(2**40), "-4", "x", "1.5", "True"])
def test_a_file_that_is_parsed_in_several_parts(read_text, monkeypatch, last):
    edges = {(str(node), str(node + 1)): 2 for node in range(1500)} | {(last, "3"): 2**33}
    text = "".join(f"{source} {target} {count}\n" for (source, target), count in edges.items())
    put_the_last_line_in_its_own_piece(text, monkeypatch)
    assert cells(read_text(text, directed=True)) == edges


def test_integer_names_are_in_numeric_order_and_others_in_order_of_mention(read_text):
    assert read_text("10 2\n2 1\n1 10\n").rows.names == ["1", "2", "10"]
    assert read_text(f"{10**15} 2\n2 1\n1 3\n").rows.names == ["1", "2", "3", str(10**15)]
    assert read_text("z y\ny 1\n1 z\n").rows.names == ["z", "y", "1"]


def test_likely_slips_in_names_are_noted(read_text):
    assert "'ann', 'Ann'" in notes(read_text(ROWS + "Ann,cat\n"))
    numbers = "".join(f"{node},{node + 1}\n" for node in range(20))
    assert "except 'n/a'" in notes(read_text(numbers + "n/a,3\n"))


def test_two_sides(read_text):
    rows = "ash,bee,2\nash,fly,1\noak,bee,5\n"
    expected = {("ash", "bee"): 2, ("ash", "fly"): 1, ("oak", "bee"): 5}
    assert cells(read_text("plant,insect,visits\n" + rows)) == expected
    assert read_text(rows).kind == "undirected"
    assert "--kind bipartite" in notes(read_text(rows))
    assert read_text("1 1\n1 2\n2 3\n", kind="bipartite").shape == (2, 3)


def test_a_kind_that_the_file_declares(read_text):
    assert read_text("% bip unweighted\n% 3 2 3\n1 1\n1 2\n2 3\n").shape == (2, 3)
    assert read_text("% asym unweighted\n1 2\n2 3\n3 1\n").kind == "directed"
    assert read_text("Source,Target,Type\nann,bob,Directed\nbob,cat,Directed\n").kind == "directed"


def test_tabs_and_spaces_together(read_text):
    expected = {("0", "1"): 5, ("1", "2"): 6, ("2", "3"): 7, ("3", "0"): 8}
    assert cells(read_text("0\t1 5\n1\t2 6\n2\t3 7\n3\t0 8\n", directed=True)) == expected


@pytest.mark.parametrize(
    ("text", "flag", "options", "n_edges"),
    [
        ("giver,taker\n" + ROWS, "--header", {"header": True}, 3),
        ("dan,eve\n" + ROWS, "--no-header", {"header": False}, 4),
        (ROWS + "#tag,ann\n", "--comments ''", {"comments": ""}, 4),
        (ROWS + "#dan,ann\n", "--comments '#%'", {"comments": "#%"}, 3),
        ("1,2\n2,3\n#N/A,1\n3,1\n", "--comments '#%'", {"comments": "#%"}, 3),
        ("0 1 2\n1 2 1\n2 0 1\n", "--layout edges", {"layout": "edges"}, 3),
        ("a b 1700000000\nb c 1700000050\n", "--no-weight", {"weight": False}, 2),
        ("a:b\nb:c\n", "--separator", {"separator": ":"}, 2),
        ("Иван,Юлия\nЮлия,Яна\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, 2),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read_text, text, flag, options, n_edges):
    with pytest.raises(InputError, match=flag):
        read_text(text)
    assert read_text(text, **options).n_edges == n_edges


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROWS + "dan", "Line 4 has 1 cell"),
        (ROWS + "dan,\n", "Line 4 lacks one end"),
        (ROWS + "dan,ann,eve\n", "Line 4 has 3 cells"),
        (ROWS + 'dan,"ann', "Line 4 opens a quote"),
        ('ann,bob\n"bob,cat\ncat",ann\n' + ROWS, "Line 2 opens a quote"),
        ("a b 1\nb c 2\nc d\nd a 1\n", "Line 3 has 2 cells"),
        ("a b\nb c 2\nc a 1\nb d 1\n", "Line 1 .* looks like data"),
        ("from,to,n\na,b,many\nb,c,2\nc,a,1\na,d,1\n", "Line 2 has 'many'"),
        ("a,b,NA\nb,c,2\nc,a,1\n", "Line 1 has 'NA'"),
        ("a,b,-1\nb,c,2\nc,a,1\n", r"\('a', 'b'\) is -1"),
        ("a;b;1.000\nb;c;2\nc;a;1\n", "'1.000', whose mark could group thousands"),
        ("0 1 2 3\n1 2\n2 3\n3 4\n", "looks like data"),
        ("from,weight\nann,1\nbob,2\nann,3\n", "which two columns"),
        ("plant,bee,n,site\n,,-,\nash,x,2,A\nash,y,1,A\noak,x,1,A\n", "Line 2 lacks"),
        ("source,target\n", "header and no data"),
        ("gene,liver,brain,heart\n", "only one row"),
    ],
)
def test_a_bad_row_is_named(read_text, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)


@pytest.mark.parametrize("last", ["5", "5,6,7", "5,", '5,"6'])
@pytest.mark.parametrize("own_piece", [False, True])
def test_a_bad_row_beyond_the_sampled_top_is_named(read_text, monkeypatch, last, own_piece):
    text = "".join(f"{node},{node + 1}\n" for node in range(1500)) + last
    if own_piece:
        put_the_last_line_in_its_own_piece(text, monkeypatch)
    with pytest.raises(InputError, match="Line 1,501"):
        read_text(text)
