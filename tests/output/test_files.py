import pytest

import ebmclim
from ebmclim.output.files import write_all


def test_one_failure_leaves_every_file_as_it_was(tmp_path):
    (tmp_path / "a").write_text("old")

    def fail(path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    with pytest.raises(ebmclim.EbmclimError, match="No space"):
        write_all({tmp_path / "a": lambda path: path.write_text("new"), tmp_path / "b": fail})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
