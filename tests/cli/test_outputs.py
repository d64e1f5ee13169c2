import pytest

from tests.helpers import needs_posix

pytestmark = needs_posix


@pytest.fixture(autouse=True)
def inputs(folder):
    """Other ways to the inputs. None is read, since the outputs are checked first."""
    (folder / "soft.csv").symlink_to("edges.csv")
    (folder / "hard.csv").hardlink_to(folder / "edges.csv")
    (folder / "cells").mkdir()
    for name in ("matrix.mtx", "barcodes.tsv"):
        (folder / "cells" / name).write_text("kept")
    (folder / "cells" / "features.tsv").symlink_to(folder / "counts.csv")
    (folder / "alias").symlink_to("cells")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("edges.csv --save-labels ./edges.csv", "the input edges.csv"),
        ("edges.csv --report soft.csv", "the input edges.csv"),
        ("soft.csv --save edges.csv", "the input soft.csv"),
        ("edges.csv --save hard.csv", "the input edges.csv"),
        ("edges.csv --labels counts.csv --save-labels counts.csv", "the input counts.csv"),
        ("cells --report cells/report.html", "the input cells"),
        ("cells --report alias/report.html", "the input cells"),
        ("cells --save-labels counts.csv", "the input cells"),
        ("cells/matrix.mtx --save-labels cells/barcodes.tsv", "the input cells/matrix.mtx"),
        ("edges.csv --save out --report ./out", "both name"),
        ("edges.csv --plot plot.jpg", ".png, .svg or .pdf"),
        ("edges.csv --report missing/report.html", "does not exist"),
        ("edges.csv --report cells", "is a folder"),
    ],
)
def test_a_bad_output_is_refused_before_anything_is_read(run, folder, arguments, message):
    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = contents()
    done = run(f"test -k 2 {arguments}")
    assert (done.code, done.out) == (1, "")
    assert message in done.err
    assert contents() == before
