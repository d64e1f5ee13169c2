import numpy as np
import openpyxl
import pandas as pd
import pytest

from nac_graph import InputError, read
from tests.readers.contents import both_ways, cells, notes

COUNTS = [[5, 0, 1], [0, 2, 0], [3, 0, 1200], [0, 1, 1]]
FRAME = pd.DataFrame(COUNTS, ["ACTB", "NA", "007", "MYC"], ["liver", "brain", "heart"])
PATH = [[0, 1, 0, 0], [1, 0, 2, 0], [0, 2, 0, 1], [0, 0, 1, 0]]


def values(network):
    return network.matrix.toarray().tolist()


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index_label=False),
        FRAME.to_csv(index_label="gene", sep="\t"),
        FRAME.to_string(),
        FRAME.astype(float).to_csv(sep=";", decimal=","),
        FRAME.to_csv(sep=";").replace("1200", "1 200"),
        FRAME.astype(str).replace("0", "").to_csv(),
        FRAME.assign(taxonomy=["a;b", "a;c", "a;d", "a;e"]).to_csv(),
        FRAME.assign(Total=FRAME.sum(axis=1)).to_csv(),
        FRAME.to_csv() + "Total,8,3,1202\n",
        "Counts,,,\nExported:,today,,\n" + FRAME.to_csv(),
        pd.concat([pd.Series(list("wxyz"), FRAME.index, name="symbol"), FRAME], axis=1).to_csv(
            index_label="id"
        ),
    ],
)
def test_spellings_of_one_table(read_text, text):
    network = read_text(text)
    assert (network.rows.names, network.columns.names) == (list(FRAME.index), list(FRAME.columns))
    assert values(network) == COUNTS


def test_a_table_is_transposed_only_on_request(read_text):
    assert "--transpose" in notes(read_text(FRAME.to_csv()))
    swapped = read_text(FRAME.to_csv(), transpose=True)
    assert (swapped.rows.names, values(swapped)) == (list(FRAME.columns), FRAME.T.values.tolist())


def test_biom_text_has_samples_as_rows_and_keeps_taxonomy(read_text):
    table = FRAME.assign(taxonomy=["k__a; p__b"] * 4).to_csv(sep="\t", index_label="#OTU ID")
    network = read_text("# Constructed from biom file\n" + table, "table.biom")
    assert network.rows.names == list(FRAME.columns)
    assert network.columns.attributes["taxonomy"] == ["k__a; p__b"] * 4


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (list("abcd"), list("abcd")),
        (["0", "1", "2", "3"], ["0", "1", "2", "3"]),
        (["from", "to", "u", "v"], ["from", "to", "u", "v"]),
        (["start", "b", "c", "end"], ["start", "b", "c", "end"]),
        (["1", "a b", "c", "d"], ["X1", "a.b", "c", "d"]),
        (["1", "2", "3", "4"], ["V1", "V2", "V3", "V4"]),
    ],
)
def test_a_square_table_with_one_set_of_names_is_a_graph(read_text, rows, columns):
    network = read_text(pd.DataFrame(PATH, rows, columns).to_csv())
    assert (network.kind, network.rows.names, values(network)) == ("undirected", rows, PATH)


def test_columns_in_another_order_are_matched_by_name(read_text):
    frame = pd.DataFrame(PATH, list("abcd"), list("abcd"))[list("cadb")]
    assert values(read_text(frame.to_csv())) == PATH


def test_a_square_table_with_two_sets_of_names_keeps_its_diagonal(read_text):
    network = read_text(FRAME[:3].to_csv())
    assert (network.kind, values(network)) == ("counts", COUNTS[:3])


def test_numbers_as_names(read_text):
    years = read_text("site,2019,2020,2021\nfen,1,0,2\nbog,0,3,1\n")
    assert years.columns.names == ["2019", "2020", "2021"]
    genes = read_text("gene_id,s1,s2,s3,s4\n7157,1,0,2,0\n672,0,3,1,0\n")
    assert genes.rows.names == ["7157", "672"]
    assert values(read_text(pd.DataFrame(PATH).to_csv(index=False), layout="matrix")) == PATH


def test_a_symmetric_first_row_is_no_header(read_text):
    contacts = [[0, 9, 4, 7, 2], [9, 0, 1, 1, 3], [4, 1, 0, 5, 5], [7, 1, 5, 0, 8], [2, 3, 5, 8, 0]]
    assert values(read_text(pd.DataFrame(contacts).to_csv(index=False, header=False))) == contacts


def test_words_that_head_edge_lists_can_also_be_counted(read_text):
    network = read_text("text,the,from,to,of,and\nfirst,3,1,0,2,1\nsecond,1,0,4,1,1\n")
    assert values(network) == [[3, 1, 0, 2, 1], [1, 0, 4, 1, 1]]


def test_three_columns_of_counts_are_not_taken_for_edges(read_text):
    with pytest.raises(InputError, match="--layout matrix"):
        read_text("1 2 3\n4 5 6\n7 8 9\n1 2 1\n", kind="counts")


def test_what_numpy_writes(tmp_path):
    np.savetxt(tmp_path / "matrix.txt", PATH, header="a path of nodes")
    assert values(read(tmp_path / "matrix.txt")) == PATH


@pytest.mark.parametrize(
    ("text", "flag", "options", "shape"),
    [
        ("a,b,c\n1,0,2\n0,3,1\n4,4,0\n1,1,1\n", "--layout matrix", {"layout": "matrix"}, (4, 3)),
        ("1,0,0\n0,3,0\n4,4,0\n1,1,1\n", "--layout matrix", {"layout": "matrix"}, (4, 3)),
        ("plot,1,2,5,9\nfen,1,0,2,0\nbog,0,3,1,0\n", "--header", {"header": True}, (2, 4)),
        (
            "plot,a,b,c,d\n11,0,1,1,0\n12,0,0,1,2\n15,1,0,1,0\n19,0,2,0,0\n",
            "--row-names",
            {"row_names": True},
            (4, 4),
        ),
        (",a,b,c,d\na,0,1,0,0\nb,1,0,2,0\n", "--kind counts", {"kind": "counts"}, (2, 4)),
        (",a,b,c\na,0,1,0\nb,1,0,2\nsee,0,2,0\n", "'see'", {"kind": "undirected"}, (3, 3)),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read_text, text, flag, options, shape):
    with pytest.raises(InputError, match=flag):
        read_text(text)
    assert read_text(text, **options).shape == shape


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FRAME.to_csv()[:-3], "Line 5 has 3 cells"),
        (FRAME.to_csv().replace("1200", ""), "Line 4 has an empty cell"),
        (FRAME.to_csv().replace("1200", "NA"), "Line 4 has 'NA'"),
        (FRAME.to_csv().replace("1200", '"1,200"'), "could group thousands"),
        (FRAME.to_csv().replace("1200", "1.5"), r"\('007', 'heart'\).*--round-values"),
        (FRAME.to_csv().replace("MYC", "#MYC"), "comment or a name"),
        (
            FRAME.to_csv().replace("ACTB", "unit,n,n,n\nACTB"),
            "Lines 1 and 2 both look like headers",
        ),
        ("a,b,c,d,e,f\n1,0,2,0,1,x\n0,3,1,0,0,y\n", "edge list or a matrix"),
    ],
)
def test_a_bad_cell_is_named(read_text, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)


def test_a_workbook_follows_the_rules_of_text(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"Read me": ["Counts from 2020"]}).to_excel(writer, index=False)
        FRAME.to_excel(writer, sheet_name="Counts", startrow=2, startcol=1)
    network = read(tmp_path / "book.xlsx")
    assert (network.rows.names, values(network)) == (list(FRAME.index), COUNTS)


def test_several_sheets_need_a_choice(tmp_path):
    book = openpyxl.Workbook()
    for sheet, last in ((book.active, 2), (book.create_sheet("Later"), 7)):
        for row in (["from", "to"], [1, 3.0], [3, last]):
            sheet.append(row)
    book["Later"]["B3"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"'Sheet', 'Later'.*--sheet"):
        read(tmp_path / "book.xlsx")
    chosen = read(tmp_path / "book.xlsx", sheet="later")
    assert cells(chosen) == both_ways({("1", "3"): 1, ("3", "007"): 1})
