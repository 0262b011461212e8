import os
import pickle

from segmul import cache
from segmul.cache import Cache, code_hash, user_cache
from segmul.paths import encoded
from segmul.reading import read_text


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
    monkeypatch.setattr(cache, "MAX_USER_BYTES", 25_000)
    (tmp_path / "mine").write_bytes(bytes(99_000))
    os.utime(tmp_path / "mine", (0, 0))
    for age, name in enumerate("abac", 1):
        with user_cache() as store:
            stage = store.stage(name, "")
            stage.run(lambda folder: (folder / "data").write_bytes(bytes(10_000)))
        os.utime(stage.folder, (age, age))
    assert sorted(path.name.split("-")[0] for path in tmp_path.iterdir()) == ["a", "c", "mine"]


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
