import os
import pickle

from segmul.files.paths import encoded
from segmul.files.reading import read_text
from segmul.runtime.cache import Cache, code_hash, user_cache


def test_a_stage_is_redone_when_its_code_or_an_inputs_encoding_changes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "maker").mkdir()
    (tmp_path / "maker/__init__.py").touch()
    text = tmp_path / "text"
    text.write_bytes(b"\xe0")

    def done_before(source, encoding=None):
        (tmp_path / "maker/step.py").write_text(source)
        code_hash.cache_clear()
        stage = Cache(tmp_path / "cache", ["maker"]).stage("kind", "", encoded(text, encoding))
        done = stage.done
        stage.run(lambda _: None)
        return done

    assert [done_before("a = 1"), done_before("a = 1")] == [False, True]
    assert not done_before("a = 2")
    assert not done_before("a = 2", "cp1258")


def test_the_users_cache_drops_what_was_longest_unused(tmp_path, monkeypatch):
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path))
    monkeypatch.setattr("segmul.runtime.cache.MAX_BYTES", 25_000)
    (tmp_path / "mine").write_bytes(bytes(99_000))
    os.utime(tmp_path / "mine", (0, 0))
    for age, name in enumerate("abac", 1):
        with user_cache() as store:
            stage = store.stage(name, "")
            stage.run(lambda folder: (folder / "data").write_bytes(bytes(10_000)))
        os.utime(stage.folder, (age, age))
    assert sorted(path.name.split("-")[0] for path in tmp_path.iterdir()) == ["a", "c", "mine"]


def test_the_command_shows_and_cleans_only_what_is_ours(segmul, tmp_path, monkeypatch):
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path))
    with user_cache() as store:
        store.stage("binary", "").run(lambda folder: (folder / "lm").write_bytes(bytes(3 << 20)))
    (tmp_path / f"decoder-1-{'a' * 32}.lm.bin").write_bytes(bytes(1 << 20))
    mine = [tmp_path / f"notes-{'a' * 20}", tmp_path / "tmp1234"]
    for folder in mine:
        folder.mkdir()
    shown = segmul("cache").out.splitlines()
    assert shown[0] == f"{tmp_path}: 4.0 MB, of a budget of 2,048.0 MB"
    assert [line.split()[::2] for line in shown[1:]] == [["3.0", "binary"], ["1.0", "leftover"]]
    assert "Removed 4.0 MB" in segmul("cache", "--clean").err
    assert sorted(tmp_path.iterdir()) == mine


def test_an_unusable_cache_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path / "file" / "cache"))
    with user_cache() as store:
        assert store.stage("kind", "").run(lambda _: 7) == 7


def test_a_folders_encoding_reaches_its_files_and_other_processes(tmp_path):
    (tmp_path / "a.txt").write_bytes("chào\n".encode("cp1258"))
    folder = encoded(tmp_path, "cp1258")
    sent = pickle.loads(pickle.dumps((folder / "a.csv").with_suffix(".txt").resolve()))
    assert read_text(folder) == read_text(sent) == "chào\n"
