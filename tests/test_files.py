import pytest

from vsr.files import replacing, write_whole


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_whole(path := tmp_path / "scores.json", "old \u00e9")
    with pytest.raises(OSError, match="full"), replacing(path) as unfinished:
        unfinished.write_text("half")
        raise OSError("full")
    assert list(tmp_path.iterdir()) == [path] and path.read_text("utf-8") == "old \u00e9"
