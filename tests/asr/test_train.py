import json
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pocketsphinx
import pytest
import soundfile

from asr.adapt.adapter import adapt
from asr.corpus import read_corpus
from asr.corpus.audio import load_audio
from asr.decode import decode
from asr.pronounce.pronouncer import Pronouncer
from asr.sphinx_files import load_model
from asr.sphinx_files.arrays import read_array, read_gaussians, write_array, write_gaussians
from asr.sphinx_files.mdef import read_definition
from asr.train import presets
from asr.train.phones import PhoneSet
from asr.train.settings import TrainSettings
from asr.train.trainer import train
from eval.error_rate import score
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from segmul.errors import InputError, SegmulWarning
from segmul.files.writing import write_lines
from segmul.runtime.workers import Workers
from tests.asr.toy_speech import CHORDS, WORDS, write_corpus, write_language_model

SMALL = TrainSettings(lang="generic", gaussians=3, senones=30)
ONE = Workers(1)


@pytest.fixture(autouse=True)
def few_epochs(monkeypatch):
    monkeypatch.setattr(presets, "_FROM_SCRATCH", replace(presets._FROM_SCRATCH, epochs=4))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("tiếng 'nói'")


@pytest.fixture(scope="module")
def corpus(home):
    return write_corpus(home / "train", 40, seed=1)[0]


@pytest.fixture(scope="module")
def model(home, corpus):
    train(corpus, home / "model", SMALL, workers=ONE)
    return home / "model"


@pytest.fixture(scope="module")
def error_rate(home):
    lm, usual = write_language_model(home / "lm.arpa"), write_corpus(home / "test", 10, seed=2)

    def measure(model, test=usual):
        return score(
            test[1], decode(test[0], model, lm, workers=ONE).hypotheses, "generic"
        ).error_rate

    return measure


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_stock_pocketsphinx_recognises_with_the_model(home, model, error_rate):
    decoder = pocketsphinx.Decoder(
        hmm=str(model), lm=str(home / "lm.arpa"), dict=str(model / "words.dic"), loglevel="FATAL"
    )
    for utterance in read_corpus(home / "test" / "corpus.tsv")[:3]:
        decoder.start_utt()
        decoder.process_raw(load_audio(utterance, 16000).tobytes(), full_utt=True)
        decoder.end_utt()
        assert decoder.hyp().hypstr == utterance.text
    loaded = load_model(model)
    assert (loaded.kind, loaded.gaussians) == ("continuous", 3)
    assert 3 * 7 + 18 <= loaded.senones <= 3 * 7 + 30
    assert len(read_definition(model / "mdef").triphones) == 6 * 7 * 7


@pytest.mark.parametrize("changes", [{"pitch": True}, {"triphones": False}, {"preset": "best"}])
def test_other_kinds_of_model_recognise(corpus, error_rate, tmp_path, changes):
    train(corpus, tmp_path / "m", replace(SMALL, **changes), workers=ONE)
    assert error_rate(tmp_path / "m") <= 5


def test_a_semi_continuous_model_recognises(model, error_rate, tmp_path):
    """Every state gets the same codebook: all the Gaussians, with weight on its own alone."""
    pooled = shutil.copytree(model, tmp_path / "m")
    for name in ("means", "variances"):
        write_gaussians(pooled / name, read_gaussians(model / name).reshape(1, -1, 39))
    weights = read_array(model / "mixture_weights")
    spread = np.eye(len(weights), dtype=np.float32)[:, :, None] * weights
    write_array(pooled / "mixture_weights", spread.reshape(len(weights), 1, -1))
    assert load_model(pooled).kind == "semi-continuous"
    assert error_rate(pooled) <= 5


def test_the_number_of_jobs_changes_nothing(corpus, model, tmp_path):
    train(corpus, tmp_path / "m", SMALL, workers=Workers(3))
    assert contents(tmp_path / "m") == contents(model)


KILLED_PART_WAY = f"""
import signal, sys
from asr import TrainSettings, train_model
from lmbuild import Workers

def die(label, done, total):
    if (label, done) == ("Mixtures, 2 Gaussians", 2):
        signal.raise_signal(signal.SIGKILL)

train_model(*sys.argv[1:], {SMALL!r}, workers=Workers(1, progress=die))
"""


def test_training_resumes_where_it_was_killed(corpus, model, tmp_path):
    killed = subprocess.run([sys.executable, "-c", KILLED_PART_WAY, corpus, tmp_path / "m"])
    assert killed.returncode == -signal.SIGKILL
    assert not (tmp_path / "m").exists()
    totals = {}
    resumed = Workers(1, progress=lambda label, done, total: totals.update({label: total}))
    train(corpus, tmp_path / "m", SMALL, workers=resumed)
    assert not totals.get("Monophones")
    assert (totals["Mixtures, 2 Gaussians"], totals["Mixtures, 3 Gaussians"]) == (1, 3)
    assert contents(tmp_path / "m") == contents(model)
    assert [path.name for path in tmp_path.iterdir()] == ["m"]


def test_a_stopped_run_is_not_resumed_with_other_speech(corpus, model, tmp_path):
    def stop(label, done, total):
        if label == "Trees":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(read_corpus(corpus)[:30], tmp_path / "m", SMALL, workers=Workers(1, progress=stop))
    train(corpus, tmp_path / "m", SMALL, workers=ONE)
    assert contents(tmp_path / "m") == contents(model)


def test_unusable_utterances_are_listed(segmul, corpus, tmp_path):
    folder = shutil.copytree(corpus.parent, tmp_path / "c")
    soundfile.write(folder / "zeros.wav", np.zeros(16000), 16000)
    soundfile.write(folder / "long.wav", np.zeros(61 * 16000), 16000)
    (folder / "empty.wav").touch()
    with (folder / "corpus.tsv").open("a") as manifest:
        manifest.write("a\tzeros.wav\tma\nb\tempty.wav\tma\nc\tu1.wav\t[noise]\nd\tu1.wav\tma zo\n")
        manifest.write(f"e\tu1.wav\t{'kai ' * 99}\nf\tlong.wav\tma\n")
    (folder / "d.dic").write_text("".join(f"{w.upper()} {' '.join(w.upper())}\n" for w in WORDS))
    run = segmul(
        "train", folder / "corpus.tsv", "-o", tmp_path / "m", "--lang", "generic",
        "--dict", folder / "d.dic", "--gaussians", 1, "--json",
    )  # fmt: skip
    report = json.loads(run.out)
    assert report["utterances"] == 40
    assert report["skipped"] == {
        "a": "the audio is silent",
        "b": "the audio is too short for the transcript",
        "c": "no words in the transcript",
        "d": "no pronunciation for zo",
        "e": "the audio is too short for the transcript",
        "f": "longer than 60 seconds",
    }
    assert "6 of 46 utterances are left out" in run.err
    assert len((tmp_path / "m" / "skipped.tsv").read_text().splitlines()) == 7
    assert not load_model(tmp_path / "m").card.rules


@pytest.mark.parametrize("preset", ["paper", "best"])
def test_three_utterances_give_a_smaller_model_and_say_so(corpus, tmp_path, preset):
    with pytest.warns(SegmulWarning, match="3 utterances .* too little speech for 16 Gaussians"):
        train(read_corpus(corpus)[:3], tmp_path / "m", TrainSettings(lang="generic", preset=preset))
    assert load_model(tmp_path / "m").gaussians < 16


def test_minutes_limits_the_speech(corpus, tmp_path):
    assert 30 <= train(corpus, tmp_path / "m", replace(SMALL, minutes=0.5)).seconds < 33


def test_refusals_leave_nothing_behind(corpus, tmp_path):
    (tmp_path / "d.dic").write_text("other O\n")
    with pytest.raises(InputError, match=r"no utterance can be used: u0 \(no pronunciation"):
        train(corpus, tmp_path / "m", replace(SMALL, dictionary=tmp_path / "d.dic"))
    with pytest.raises(InputError, match="holds other data"):
        train(corpus, tmp_path, SMALL)
    assert [path.name for path in tmp_path.iterdir()] == ["d.dic"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"preset": "bets"}, "Did you mean 'best'"), ({"gaussians": 0}, "from 1 to"),
     ({"minutes": float("nan")}, "more than 0"), ({"source": "m", "pitch": True}, "source's")],
)  # fmt: skip
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        TrainSettings(**changes)


def test_vietnamese_triphones_cover_any_sequence_of_words():
    pronouncer = Pronouncer()
    phones = PhoneSet.of(pronouncer.shapes())
    listed = {tuple(row) for row in phones.triphones(pronouncer.shapes())[:, :3].tolist()}
    words = ["ở", "khuỷu", "nghiễm", "oằn", "trịnh", "quốc", "washington", "vtv", "ỹ"]
    for first in words:
        for second in words:
            said = ["SIL", *pronouncer.pronounce(f"{first}_{second}")[0], "SIL"]
            numbers = [phones.numbers[phone] for phone in said]
            assert listed >= set(zip(numbers[1:], numbers, numbers[2:], strict=False))


@pytest.fixture(scope="module")
def high_voice(home):
    return [write_corpus(home / f"high{seed}", 12, seed, shift=1.1) for seed in (3, 4)]


def test_adaptation_fits_a_new_speaker(model, high_voice, error_rate, tmp_path):
    speech, test = high_voice
    fits = {
        method: adapt(speech[0], model, tmp_path / method, method=method).log_likelihood
        for method in ("mllr", "map", "both")
    }
    assert fits["both"] > max(fits["mllr"], fits["map"])
    assert error_rate(tmp_path / "both", test) <= 5 < error_rate(model, test)


def test_adaptation_refuses_what_it_cannot_do(segmul, corpus, model, tmp_path):
    english = pocketsphinx.get_model_path("en-us/en-us")
    assert "ptm model" in segmul("adapt", corpus, "--model", english, "-o", tmp_path / "m").err
    assert "also an input" in segmul("adapt", corpus, "--model", model, "-o", model).err


def test_a_sphinxtrain_model_adapts(corpora, reference, tmp_path):
    shutil.unpack_archive(reference / "sphinxtrain-vi.tar.xz", tmp_path)
    theirs = next(tmp_path.rglob("mdef")).parent
    speech = [each for each in read_corpus(corpora / "vi-fosd/dev")[:8] if "mỹ" not in each.text]
    words = next(tmp_path.rglob("words.dic"))
    once = adapt(speech, theirs, tmp_path / "once", dictionary=words, lang="vi")
    twice = adapt(speech, tmp_path / "once", tmp_path / "twice")
    assert -160 < once.log_likelihood < twice.log_likelihood
    assert (tmp_path / "twice" / "mdef").read_bytes() == (theirs / "mdef").read_bytes()


@pytest.mark.parametrize(("distance", "triphones"), [("ipa", False), ("confusion", True)])
def test_bootstrap_into_other_phones(corpus, model, error_rate, tmp_path, distance, triphones):
    sounds = {"a": "ɑ", "i": "ɪ", "u": "ʊ", "m": "n", "s": "ʃ", "k": "q"}
    entries = "".join(f"{word} {' '.join(map(sounds.get, word))}\n" for word in WORDS)
    (tmp_path / "d.dic").write_text(entries, "utf-8")
    settings = replace(SMALL, source=model, dictionary=tmp_path / "d.dic", minutes=0.3)
    train(corpus, tmp_path / "m", replace(settings, distance=distance, triphones=triphones))
    assert bool(len(read_definition(tmp_path / "m" / "mdef").triphones)) == triphones
    assert error_rate(tmp_path / "m") <= 5


@pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")
@pytest.mark.parametrize(("lang", "letters"), [("km", "កខគឃងច"), ("th", "กขคฆงจ")])
def test_unspaced_scripts_from_raw_text_to_an_error_rate(corpus, tmp_path, lang, letters):
    script = str.maketrans("".join(CHORDS), letters, " ")
    speech = [replace(each, text=each.text.translate(script)) for each in read_corpus(corpus)]
    write_lines(tmp_path / "text", (each.text for each in speech[5:]))
    write_lines(tmp_path / "words", (word.translate(script) for word in WORDS))
    build(tmp_path / "text", tmp_path / "lm", BuildSettings(lang, tmp_path / "words"))
    train(speech[5:], tmp_path / "m", replace(SMALL, lang=lang), workers=ONE)
    heard = decode(speech[:5], tmp_path / "m", tmp_path / "lm", workers=ONE).hypotheses
    assert score({each.id: each.text for each in speech[:5]}, heard, lang).error_rate <= 5
