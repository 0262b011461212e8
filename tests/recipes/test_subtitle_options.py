"""`decode`'s options for subtitles, with a recogniser that always says the same."""

import numpy as np
import pytest
import soundfile

from asr import Recogniser, Recognition, Word
from asr.neural.settings import FusionSettings
from tests.asr.arpa import random_ngrams, write_arpa


class Parrot(Recogniser):
    kind, settings_type, isolated, max_seconds = "parrot", FusionSettings, False, None

    def recognise(self, clips):
        return [Recognition([Word(self.model.removeprefix("parrot:"), 0, 4)]) for _ in clips]


@pytest.fixture
def decode(segmul, tmp_path, monkeypatch):
    monkeypatch.setattr("asr.decode.kinds", lambda name: [Parrot])
    soundfile.write(tmp_path / "a.wav", np.sin(np.arange(80_000)) / 2, 16_000)

    def run(text, *options):
        output = tmp_path / "a.srt"
        model = f"parrot:{text}"
        done = segmul("decode", tmp_path / "a.wav", "--model", model, "-o", output, *options)
        return done.err if done.code else output.read_text("utf-8")

    return run


def test_the_script_is_chosen(decode):
    assert "他看着这里的头发" in decode("他看著這裡的头发", "--script", "simplified")
    assert "他看著這裡的頭髮" in decode("他看著這裡的头发", "--script", "traditional")
    assert "效果显著" in decode("效果显著", "--script", "simplified")
    assert "--script is 'tw'. Give simplified or traditional" in decode("他", "--script", "tw")


def test_the_limits_are_set(decode):
    text = "aa bb cc dd"
    assert decode(text).count("-->") == 1
    assert "\naa bb\ncc dd\n" in decode(text, "--max-line-width", 5)
    assert decode(text, "--max-line-width", 5, "--max-line-count", 1).count("-->") == 2
    assert decode(text, "--max-duration", 2.5).count("-->") == 2
    assert "--> 00:00:04,500" in decode(text, "--min-duration", 4.5)
    assert "--max-line-count is 0" in decode(text, "--max-line-count", 0)


def test_the_language_models_words_stay_whole(decode, tmp_path):
    write_arpa(tmp_path / "lm.arpa", random_ngrams(["học_sinh", "ba"], 2))
    given = "ba mươi học sinh giỏi toán", "--max-line-width", 17
    assert "học sinh" not in decode(*given)
    assert "học sinh" in decode(*given, "--lm", tmp_path / "lm.arpa")
