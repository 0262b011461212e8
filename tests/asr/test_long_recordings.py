"""No speech is lost and none is invented: voice activity detection, and the check of coverage."""

import json
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from asr import FusionSettings, Recogniser, Recognition, Word, decode_corpus, read_corpus
from asr.corpus import Utterance
from asr.corpus.audio import load_audio
from asr.decode import open_recogniser, recognise
from asr.neural.checkpoint import open_checkpoint
from asr.recording.vad import FRAME_SECONDS, Activity, runs, speech_clips
from eval import score
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import SegmulWarning
from segmul.runtime.workers import Workers
from segmul.transcripts.timed_text import TimedText
from tests.asr.checkpoints import WHISPER_TINY
from tests.asr.test_real_whisper import small_model

RATE, ONE = 16_000, Workers(1)
SAID = ["we can see the sun today", "the train to the city leaves in the morning"]
pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")


@pytest.fixture(scope="module")
def sentences(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speech")
    write_speech(folder, {"test": [Prompt(f"u{n}", s, "en-us+m3") for n, s in enumerate(SAID)]})
    return [load_audio(each, RATE) for each in read_corpus(folder / "test.tsv")]


def noise(seconds, level=30):
    return np.random.default_rng(0).normal(0, level, int(seconds * RATE)).astype(np.int16)


def saved(path, *parts):
    soundfile.write(path, np.concatenate(parts).clip(-32768, 32767).astype(np.int16), RATE)
    return path


def decoded(audio, lang, lm=None, model=WHISPER_TINY, **options):
    return decode_corpus(audio, model, lm, lang=lang, workers=ONE, **options)


def plain(text):
    return text.lower().replace(".", "").replace(",", "")


@settings(max_examples=15)
@given(st.lists(st.floats(0, 70), max_size=4), st.sampled_from([3, 30]))
def test_without_detection_the_clips_are_all_the_samples(lengths, longest):
    blocks = [noise(seconds, 100 + 100 * at) for at, seconds in enumerate([1, *lengths])]
    starts, clips, _ = zip(*speech_clips(blocks, RATE, longest, detect=False), strict=True)
    assert np.array_equal(np.concatenate(clips), np.concatenate(blocks))
    assert max(map(len, clips)) <= longest * RATE
    assert list(starts) == list(np.cumsum([0, *map(len, clips)])[:-1] / RATE)


def test_cuts_fall_in_pauses_and_long_pauses_are_left_out(sentences):
    parts = [part for n in range(40) for part in (sentences[n % 2], noise(9 if n % 13 else 0.3))]
    edges = np.cumsum([0, *map(len, parts)]) / RATE
    found = [(s, s + len(clip) / RATE) for s, clip, _ in speech_clips(parts, RATE, 30, True)]
    for start, end in edges[:-1].reshape(-1, 2):
        assert sum(first <= start + 0.3 and end - 0.4 <= last for first, last in found) == 1
    assert sum(last - first for first, last in found) < edges[-1] / 3


class Skipper(Recogniser):
    """It says a word for each stretch of speech, but only in the first seconds of a clip."""

    kind, settings_type, max_seconds, calls = "skipper", FusionSettings, 30, 0

    def recognise(self, clips):
        Skipper.calls += len(clips)
        return [Recognition(list(self.words(clip))) for clip in clips]

    def words(self, clip):
        for first, stop in runs(Activity.of(clip.samples, RATE, True).is_speech):
            if first * FRAME_SECONDS < float(self.model):
                yield Word("x" * (stop - first), first * FRAME_SECONDS, stop * FRAME_SECONDS)


def skipping(audio, seconds, workers=ONE):
    return recognise(read_corpus(audio), Skipper(str(seconds)), None, None, None, workers).texts[0]


def test_skipped_speech_is_decoded_again_or_named_with_its_times(sentences, tmp_path):
    audio = saved(tmp_path / "a.wav", *[sentences[1], noise(1)] * 6)
    found = skipping(audio, 2)
    assert (len(found.segments), found.missed) == (6, [])
    short = saved(tmp_path / "b.wav", sentences[0][:-4000], noise(0.4), sentences[0][:-4000])
    assert soundfile.info(short).duration < 4  # too short to halve
    assert skipping(short, 1).words[-1].end > 3
    with pytest.warns(SegmulWarning, match=r"may be speech got no text: a 0\.\d to 2\.\d s"):
        assert len(skipping(audio, 0).missed) == 6


class Stretcher(Skipper):
    """Its words begin where the word before ends, however long the pause."""

    def words(self, clip):
        words = list(super().words(clip))
        return [word._replace(start=a.end - 0.05) for a, word in pairwise(words)]


def test_a_word_starts_with_its_speech(sentences, tmp_path):
    audio = saved(tmp_path / "a.wav", *[sentences[1], noise(0.5)] * 3)
    found = recognise(read_corpus(audio), Stretcher("30"), None, None, None, ONE).texts[0]
    onsets = [word.start for word in skipping(audio, 30).words]
    assert len(found.words) >= 2
    assert [word.start for word in found.words] == pytest.approx(onsets[1:], abs=0.2)


def test_a_stopped_run_resumes_and_progress_is_in_seconds(sentences, tmp_path):
    def stop(label, done, total):
        assert (label, total) == ("decoding", pytest.approx(soundfile.info(audio).duration, abs=1))
        if done > total / 2:
            raise KeyboardInterrupt

    audio = saved(tmp_path / "a.wav", *[sentences[1], noise(4)] * 12)
    with pytest.raises(KeyboardInterrupt):
        skipping(audio, 30, replace(ONE, progress=stop))
    Skipper.calls = 0
    resumed = skipping(audio, 30)
    assert 0 < Skipper.calls <= 6
    Skipper.calls = 0
    assert (skipping(audio, 30), Skipper.calls) == (resumed, 12)


def test_speech_with_no_break_still_has_short_segments():
    words = [
        Word("ก", at / 5 + 0.1 * (at > 130), (at + 1) / 5 + 0.1 * (at > 130), True)
        for at in range(300)
    ]
    segments = TimedText("a", words, None, 0, 61).segments
    assert [word for each in segments for word in each.words] == words
    assert max(each.end - each.start for each in segments) <= 20
    assert words[131].start in [each.start for each in segments]


def test_a_word_before_a_long_silence_keeps_its_time(sentences, tmp_path):
    audio = saved(tmp_path / "a.wav", noise(2.3), sentences[0], noise(20))
    words = decoded(audio, "en").words["a"]
    assert words[0].start == pytest.approx(2.5, abs=0.3) and words[-1].end < 4.6


def test_speech_under_a_whine_in_a_long_file_is_heard(sentences, tmp_path):
    loud = np.concatenate([noise(8), sentences[0], noise(8)])
    whine = 3 * sentences[0].std() * np.sin(2 * np.pi * 7000 / RATE * np.arange(len(loud)))
    audio = saved(tmp_path / "a.wav", sentences[1], noise(15), loud + whine)
    assert plain(decoded(audio, "en").hypotheses["a"]) == f"{SAID[1]} {SAID[0]}"


def test_each_side_of_a_call_is_heard_on_its_channel(segmul, sentences, tmp_path):
    sides = [np.pad(each, (0, 4 * RATE - len(each))) for each in sentences]
    soundfile.write(tmp_path / "call.wav", np.stack(sides, axis=1), RATE)
    command = "decode", tmp_path / "call.wav", "--model", WHISPER_TINY, "--lang", "en"
    assert "--channel" in segmul(*command).err
    both = segmul(*command, "--channel", "each").out
    assert plain(both) == f"{SAID[0]} (call-0)\n{SAID[1]} (call-1)\n"


def test_music_and_key_tones_give_no_text_unless_detection_is_off(corpora, tmp_path):
    times = np.arange(RATE // 5) / RATE
    keys = [np.sin(2 * np.pi * np.outer(times, [f, 1336])).sum(1) * 5000 for f in (697, 770, 941)]
    tones = saved(tmp_path / "tones.wav", *[part for k in keys * 3 for part in (k, noise(0.1))])
    clips = [Utterance("tones", tones), Utterance("music", corpora / "sounds/music/vibe-ace.ogg")]
    clips.append(replace(clips[1], id="its start", end=15))
    assert not any(decoded(clips, "vi").hypotheses.values())
    assert any(decoded(clips[1:2], "vi", settings=FusionSettings(vad=False)).hypotheses.values())


def test_speech_in_white_noise_is_never_taken_for_silence(corpora):
    for utterance in read_corpus(corpora / "vi-fosd/dev.tsv")[:24]:
        clip = load_audio(utterance, RATE) // 4
        clip += noise(len(clip) / RATE + 1, clip.std() / 10**0.25)[: len(clip)]
        assert Activity.of(clip, RATE, True).is_speech.any(), utterance.id


@pytest.mark.parametrize(
    ("lang", "corpus", "rows"), [("zh", "zh-speech", (8, 12)), ("vi", "vi-fosd", (24, 48))]
)
def test_a_word_model_deletes_no_more_from_joined_clips(corpora, tmp_path, lang, corpus, rows):
    clips = read_corpus(corpora / corpus / "test.tsv")[slice(*rows)]
    lm, said = small_model(corpora, lang, tmp_path), [clip.text for clip in clips]
    audio = saved(tmp_path / "a.wav", *(load_audio(clip, RATE) for clip in clips))
    apart, whole = (
        score([" ".join(said)], [" ".join(decoded(each, lang, lm).hypotheses.values())], lang).edits
        for each in (clips, audio)
    )
    assert whole.deletions <= apart.deletions + 0.02 * whole.reference_length


def test_a_clip_that_makes_whisper_loop_gets_no_loop(corpora):
    clips = [u for u in read_corpus(corpora / "th-speech/test.tsv") if "23665038" in u.id]
    for exact in (True, False):
        [text] = decoded(clips, "th", settings=FusionSettings(exact=exact)).hypotheses.values()
        assert 0 < len(text) < 2 * len(clips[0].text)


@pytest.mark.parametrize("language", ["vi", "<|vi|>", "vietnamese"])
def test_a_fine_tuned_whisper_keeps_its_saved_language(tmp_path, language):
    source = open_checkpoint(WHISPER_TINY)
    shutil.copytree(source.folder, tmp_path / "model", ignore=shutil.ignore_patterns("model.*"))
    saved_config = source.read("generation_config.json") | {"language": language}
    (tmp_path / "model/generation_config.json").write_text(json.dumps(saved_config))
    assert open_recogniser(tmp_path / "model").spoken == "vi"
    assert open_recogniser(tmp_path / "model", lang="th").spoken == "th"
