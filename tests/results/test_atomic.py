import errno
import os

import pytest

from nac_graph import InputError
from nac_graph.runtime.atomic import write_atomically
from tests.helpers import needs_posix


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(
    failure, raised, tmp_path, monkeypatch
):
    def fail(_descriptor):
        raise failure

    path = tmp_path / "kept.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@needs_posix
def test_links_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "private.txt", tmp_path / "link.txt"
    path.touch(0o600)
    link.symlink_to(path)
    write_atomically(link, "né")
    assert link.is_symlink()
    assert path.read_bytes() == "né".encode()
    assert path.stat().st_mode & 0o777 == 0o600


@needs_posix
@pytest.mark.parametrize(
    ("name", "message"),
    [
        (".", "is a folder"),
        ("missing/file", "does not exist"),
        ("pipe", "pipe or a device"),
        ("loop", "another name"),
        pytest.param("x" * 300, "another name", id="long"),
    ],
)
def test_a_path_that_cannot_be_written_is_refused(name, message, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match=message):
        write_atomically(tmp_path / name, "text")
