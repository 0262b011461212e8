import time
from pathlib import Path

import numpy as np
import pytest

from asr.corpus import read_corpus
from asr.corpus.audio import load_audio
from lmbuild.text.languages import get_language
from lmbuild.text.languages.vi_syllable import parse_syllable
from recipes.demo import VOICES, write_demo_data
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import InputError

espeakng_loader = pytest.importorskip("espeakng_loader")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dữ liệu")
    write_demo_data(folder, size=0.05)
    return folder


def lines(path):
    return path.read_text("utf-8").splitlines()


def test_test_sentences_and_voices_are_unseen(data):
    train, dev, test = (read_corpus(data / f"{part}.tsv") for part in ("train", "dev", "test"))
    seen = {*lines(data / "news.txt"), *lines(data / "dev.txt"), *(u.text for u in train + dev)}
    assert [len(train), len(dev), len(test)] == [24, 2, 3]
    assert not seen & {u.text for u in test}
    assert not {u.speaker for u in train + dev} & {u.speaker for u in test}
    assert not set(lines(data / "news.txt")) & set(lines(data / "dev.txt"))


def test_every_voice_is_a_different_one_that_exists():
    # eSpeak NG falls back on its default voice without a word.
    variants = [variant for part in VOICES.values() for variant in part]
    folder = Path(espeakng_loader.get_data_path(), "voices", "!v")
    assert len({(folder / name).read_bytes() for name in variants}) == len(variants)


def test_the_word_list_covers_the_text_in_real_syllables(data):
    words = set(lines(data / "words.txt"))
    units = {u for line in lines(data / "news.txt") for u in get_language("vi").units(line)}
    assert units <= words
    assert {"học sinh", "sinh học"} <= words
    assert [unit for word in words for unit in word.split() if not parse_syllable(unit)] == []


def test_the_audio_is_neither_silent_nor_clipped(data):
    for utterance in read_corpus(data / "test.tsv"):
        samples = load_audio(utterance, 16000).astype(float)
        assert 1.5 < len(samples) / 16000 < 8
        assert 3000 < np.abs(samples).max() < 30000
        assert np.mean(samples == 0) < 0.02


def test_the_same_size_gives_the_same_bytes(data, tmp_path):
    def contents(folder):
        return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*.*")}

    time.sleep(1)  # eSpeak NG seeds itself from the clock's seconds
    write_demo_data(tmp_path, size=0.05)
    assert contents(tmp_path) == contents(data)


def test_a_language_without_a_voice_is_refused(tmp_path):
    with pytest.raises(InputError, match="no voice 'zz"):
        write_speech(tmp_path, {"test": [Prompt("a", "a", "zz+m1")]})
