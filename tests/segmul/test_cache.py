import hashlib
import os
import pickle
import time
import warnings
from pathlib import Path

import pytest

from asr.corpus import read_corpus
from segmul import decode_corpus, load_scorer, read_lexicon
from segmul.errors import SegmulWarning
from segmul.files.paths import encoded
from segmul.files.reading import read_text
from segmul.runtime.cache import Cache, code_hash, hash_of, user_cache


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


@pytest.mark.parametrize("damaged", ["sub/data", "stage.json"])
def test_a_damaged_stage_is_made_again_from_nothing(tmp_path, damaged):
    data = bytes(range(256)) * 4000

    def resume(folder):
        (folder / "sub").mkdir(exist_ok=True)
        if not (folder / "sub/data").exists():
            (folder / "sub/data").write_bytes(data)

    stage = Cache(tmp_path, []).stage("kind", "")
    stage.run(resume)
    assert stage.done
    zero_a_part(stage.folder / damaged)
    assert not stage.done
    with pytest.warns(SegmulWarning, match="damaged"):
        stage.run(resume)
    assert stage.done and (stage.folder / "sub/data").read_bytes() == data


def zero_a_part(path):
    time.sleep(0.02)  # a tick of the file system's clock
    status = path.stat()
    with path.open("r+b") as file:
        file.seek(status.st_size // 2)
        file.write(bytes(status.st_size // 4))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


USES = {
    "words": lambda: read_lexicon("words.txt").entries(),
    "scorer": lambda: [array.tobytes() for array in load_scorer("lm.arpa").tables],
    "binary": lambda: decode_corpus(read_corpus("test.tsv")[:2], "model", "lm.arpa").hypotheses,
}


@pytest.mark.parametrize("kind", USES)
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_results_outlast_a_damaged_cache_and_a_full_disk(demo_data, tmp_path, monkeypatch, kind):
    def run():
        with warnings.catch_warnings(record=True, action="always") as heard:
            result = USES[kind]()
        return result, [str(w.message).split(",")[0] for w in heard if "cache" in str(w.message)]

    monkeypatch.chdir(demo_data)
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path))
    monkeypatch.setattr("lmbuild.segment.wordlist._CACHED_BYTES", 0)
    right, _ = run()
    files = [path for path in tmp_path.glob(f"{kind}-*/[!.]*") if path.name != "stage.json"]
    largest = max(files, key=lambda path: path.stat().st_size)
    zero_a_part(largest)
    assert run() == (right, [f"{largest.parent}: the cached files are damaged"])
    assert run() == (right, [])

    (largest.parent / "stage.json").unlink()
    largest.unlink()
    largest.symlink_to("/dev/full")
    assert run() == (right, [f"{tmp_path}: the disk is full"])
    assert not list(largest.parent.glob("[!.]*"))


def test_a_large_files_hash_is_remembered_until_the_file_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("segmul.runtime.cache._REMEMBERED_BYTES", 0)
    monkeypatch.setattr("segmul.runtime.cache._COARSEST_TICK", 0.02)
    file = tmp_path / "lm.arpa"
    for content in b"one", b"two":
        file.write_bytes(content)
        time.sleep(0.05)
        assert hash_of(file) == hashlib.sha256(content).hexdigest()
    monkeypatch.setattr("segmul.runtime.cache._sha256", None)
    assert hash_of(file) == hashlib.sha256(b"two").hexdigest()
