import pytest

from segmul.errors import InputError
from segmul.files.reading import read_lines
from segmul.files.writing import atomic_folder, write_lines


@pytest.mark.parametrize("name", ["a.txt", "a.gz", "a.xz", "a.bz2", "new folder/é's.txt"])
def test_round_trip(tmp_path, name):
    write_lines(tmp_path / name, ["một", ""])
    assert list(read_lines(tmp_path / name)) == ["một", ""]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_lines(tmp_path / "a", ["old"])
    with pytest.raises(ZeroDivisionError):
        write_lines(tmp_path / "a", (str(1 / n) for n in (1, 0)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old\n"]


def test_only_our_own_folders_are_replaced(tmp_path):
    for content in ("first", "second"):
        with atomic_folder(tmp_path / "model", "mdef") as draft:
            (draft / "mdef").write_text(content)
    assert (tmp_path / "model" / "mdef").read_text() == "second"
    with pytest.raises(InputError, match="holds other data"), atomic_folder(tmp_path, "mdef"):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
