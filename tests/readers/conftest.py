import pytest

import nac_graph


@pytest.fixture(scope="session")
def read_text(tmp_path_factory):
    """Save text or bytes under a file name, and read it."""
    folder = tmp_path_factory.mktemp("saved")

    def read(content, name="table.csv", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return nac_graph.read(path, **options)

    return read
