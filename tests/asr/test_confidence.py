"""Confidence: it rides on a word, ranks the segments, and chooses those for a corpus."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile

from asr import Word, decode_corpus, read_corpus
from asr.corpus import Utterance
from asr.corpus.audio import load_audio
from asr.decode import Decoding
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import InputError
from segmul.runtime.workers import Workers
from segmul.transcripts.timed_text import TimedText
from tests.asr.checkpoints import WHISPER_TINY

RATE = 16_000


def test_a_word_with_a_confidence_is_the_same_tuple():
    plain = Word("chào", 1.0, 2.0)
    word = plain.with_confidence(0.25)
    assert (word, hash(word), repr(word), len(word)) == (plain, hash(plain), repr(plain), 4)
    moved = pickle.loads(pickle.dumps(word.later(1)._replace(text="Chào")))
    assert (moved, moved.confidence, plain.confidence) == (("Chào", 2.0, 3.0, False), 0.25, None)


def and_reversed(clip, folder):
    soundfile.write(folder / "reversed.wav", load_audio(clip, RATE)[::-1], RATE)
    return [clip, Utterance("reversed", folder / "reversed.wav")]


@pytest.mark.parametrize("order", [3, 4])
def test_sphinx_doubts_reversed_speech(demo_data, tmp_path, order):
    """A 4-gram model makes a second pass, with posteriors of its own."""
    settings = BuildSettings(words=demo_data / "words.txt", order=order)
    build(demo_data / "news.txt", tmp_path / "lm.arpa", settings, workers=Workers(1))
    clips = and_reversed(read_corpus(demo_data / "train.tsv")[1], tmp_path)
    found = decode_corpus(clips, demo_data / "model", tmp_path / "lm.arpa", workers=Workers(1))
    right, wrong = (text.confidence for text in found.texts)
    assert 0 < wrong < right <= 1


def test_whisper_doubts_a_language_that_it_is_not_told(tmp_path):
    said = [("the train leaves in the morning", "en-us"), ("chiều nay thành phố có mưa", "vi")]
    prompts = [Prompt(f"u{at}", text, f"{voice}+m3") for at, (text, voice) in enumerate(said)]
    write_speech(tmp_path, {"test": prompts})
    found = decode_corpus(tmp_path / "test.tsv", WHISPER_TINY, lang="en", workers=Workers(1))
    right, wrong = (text.confidence for text in found.texts)
    assert 0 < wrong < right <= 1


def test_the_confident_segments_are_a_corpus(segmul, demo_data, tmp_path):
    test, model, lm = (demo_data / name for name in ("test.tsv", "model", "lm.arpa"))
    found = decode_corpus(test, model, lm, workers=Workers(1))
    least = np.mean([text.confidence for text in found.texts])
    options = "--model", model, "--lm", lm, "-j", 1
    outputs = "-o", tmp_path / "all.jsonl", "--clips", tmp_path / "sure.tsv"
    done = segmul("decode", test, *options, *outputs, "--min-confidence", least)
    assert done.code == 0, done.err
    records = map(json.loads, (tmp_path / "all.jsonl").read_text("utf-8").splitlines())
    segments = [segment for record in records for segment in record["segments"]]
    sure = [s for s in segments if s["confidence"] >= least]
    clips = read_corpus(tmp_path / "sure.tsv")
    assert 0 < len(sure) < len(segments)
    assert [clip.text for clip in clips] == [segment["text"] for segment in sure]
    assert all(
        c.start <= s["start"] and s["end"] <= c.end for c, s in zip(clips, sure, strict=True)
    )


def test_no_threshold_applies_without_confidence(tmp_path):
    text = TimedText("a", [Word("chào", 0, 1)], Path("a.wav"), 10, 12)
    found = Decoding([text], None, 2, 0, {}, {})
    with pytest.raises(InputError, match="gives no confidence"):
        found.write_clips(tmp_path / "clips.tsv")
    assert found.write_clips(tmp_path / "clips.tsv", 0) == pytest.approx([1.2])
