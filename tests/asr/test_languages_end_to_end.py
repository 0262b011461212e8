"""From audio and unsegmented transcripts to an error rate, with no dictionary and no word list.

The speech is synthetic: each phone of the language's own rules is a chord.
"""

import json
import zlib
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from asr.pronounce.pronouncer import Pronouncer
from asr.train.settings import TrainSettings
from tests.asr.checkpoints import WHISPER_TINY
from tests.asr.toy_speech import RATE

WORDS = {
    "th": ["นม", "มา", "กิน", "นาก", "มาก", "กา", "มิน", "กม"],
    "km": ["មាន", "កា", "ណា", "នាម", "មក", "កូន", "មូក", "ណូ"],
    "zh": ["北京", "我", "学生", "吃饭", "银行", "天气"],
}


def chord(phone, random):
    hertz = np.random.default_rng(zlib.crc32(phone.encode())).uniform(200, [1200, 3000, 6000])
    seconds = np.arange(random.integers(1100, 1600)) / RATE
    hertz *= random.uniform(0.97, 1.03)
    return np.sin(2 * np.pi * np.outer(seconds, hertz)).sum(axis=1)


def write_corpus(path, lang, count, gap):
    """`gap` stands between words, and a space between the two phrases."""
    random, pronouncer = np.random.default_rng(count), TrainSettings(lang=lang).pronouncer()
    rows, pause = ["audio\ttext"], [np.zeros(2400)]
    for number in range(count):
        phrases, pieces = [], [*pause]
        while len(phrases) < 2:
            phrase = random.permutation(WORDS[lang])[:2]
            phones = [phone for word in phrase for phone in pronouncer.pronounce(str(word))[0]]
            if all(a != b for a, b in pairwise(phones)):  # a chord twice sounds like one
                phrases.append(phrase)
                pieces += [chord(phone, random) for phone in phones] + pause
        samples = 3000 * np.concatenate(pieces)
        samples += random.normal(0, 100, len(samples))
        soundfile.write(path.with_name(f"{count}-{number}.wav"), samples.astype(np.int16), RATE)
        rows.append(f"{count}-{number}.wav\t{' '.join(gap.join(phrase) for phrase in phrases)}")
    path.write_text("\n".join(rows), "utf-8")
    return [row.partition("\t")[2] for row in rows[1:]]


@pytest.mark.parametrize(
    ("lang", "gap", "preset"),
    [
        ("th", "", "paper"),
        ("zh", "", "paper"),
        ("km", "", "paper"),
        ("km", "\u200b", "best"),
        ("km", "", "pretrained"),
    ],
)
def test_train_build_decode_and_score(segmul, tmp_path, lang, gap, preset):
    train, test, text = (tmp_path / name for name in ("train.tsv", "test.tsv", "text.txt"))
    text.write_text("\n".join(write_corpus(train, lang, 30, gap)), "utf-8")
    write_corpus(test, lang, 10, gap)
    model, lm, heard = (tmp_path / name for name in ("model", "lm.arpa", "heard.trn"))
    how = ["--preset", preset, *["--encoder", WHISPER_TINY] * (preset == "pretrained")]
    for command in (
        ["train", train, "-o", model, "--gaussians", 1, *how],
        ["build", text, "-o", lm, "--preset", "best"],
        # Chords differ far more than phones do, so the usual beam would prune the right path.
        ["decode", test, "--model", model, "--lm", lm, "--beam", 100, "-o", heard],
    ):
        done = segmul(*command, "--jobs", 1)
        assert done.code == 0 and "trigrams at most" not in done.err, done.err
    assert not (model / "skipped.tsv").exists()
    assert json.loads(segmul("score", test, heard, "--json").out)["error_rate"] == 0


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("银行", ["I2 NC H A2 NGC"]),
        ("行", ["X I2 NGC", "H A2 NGC"]),
        ("知道", ["ZH IH1 D A4 WC"]),
        ("学问", ["X YW E2 W E4 NC"]),
        ("儿女", ["ER2 N V3"]),
        ("t恤", ["T X V4"]),
    ],
)
def test_mandarin_is_read_through_pinyin(word, phones):
    assert [" ".join(each) for each in Pronouncer.usual("zh").pronounce(word)] == phones


def test_a_chinese_model_that_was_trained_on_letters_keeps_them():
    assert Pronouncer("zh", "northern").pronounce("北") == [("U5317",)]
