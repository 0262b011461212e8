"""Against the real decoder, with its English model and synthetic speech."""

import gzip
import json
import math
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pocketsphinx
import pytest
import soundfile

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import load_audio
from asr.decode import decode, open_recogniser, tune
from asr.lattice.collection import read_lattices
from asr.lattice.paths import best_arcs
from asr.sphinx.search_lattice import parse_sphinx_lattice
from asr.sphinx.settings import DecodeSettings
from asr.sphinx_files import load_model
from asr.sphinx_files.card import ModelCard
from eval.error_rate import score
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import InputError, SegmulWarning, WorkerError
from segmul.runtime.workers import Workers
from tests.asr.arpa import random_ngrams, sentence_logprob, word_loop, write_arpa
from tests.asr.lattices import scored_texts, words_of

ENGLISH = Path(pocketsphinx.get_model_path("en-us"))
MODEL = ENGLISH / "en-us"
DICTIONARY = """\
yellow Y EH L OW
seven S EH V AH N
window W IH N D OW
music M Y UW Z IH K
music(2) M Y UW S IH K
table T EY B AH L
"""
WORDS = ["yellow", "seven", "window", "music", "table"]
SAID = {"u1": "yellow window seven", "u2": "music table", "u3": "seven yellow music window"}
ONE = Workers(jobs=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nói 'to' $x")
    write_speech(folder, {"test": [Prompt(name, text, "en-us+m3") for name, text in SAID.items()]})
    (folder / "words.dic").write_text(DICTIONARY)
    write_arpa(folder / "lm.arpa", random_ngrams(WORDS, 3))
    return folder


def run(folder, corpus=None, model=MODEL, **options):
    options = {"dictionary": folder / "words.dic", "workers": ONE, **options}
    return decode(corpus or folder / "test.tsv", model, folder / "lm.arpa", **options)


@pytest.fixture(scope="module")
def decoding(folder):
    return run(folder, lattices=folder / "lattices")


def errors(hypotheses):
    return score(SAID, hypotheses, "generic").edits.errors


def edited_model(tmp_path, extra_params):
    shutil.copytree(MODEL, tmp_path / "model")
    with (tmp_path / "model/feat.params").open("a") as params:
        params.write(extra_params)
    return tmp_path / "model"


def test_speech_is_recognised(decoding):
    assert decoding.hypotheses == SAID
    assert decoding.real_time_factor == decoding.cpu_seconds / decoding.audio_seconds > 0


def test_the_ctm_of_an_stm_pairs_with_it(segmul, folder, tmp_path):
    samples, stm = np.zeros(0), ""
    for utterance in read_corpus(folder / "test.tsv"):
        start, samples = len(samples), np.append(samples, load_audio(utterance, 16000))
        stm += f"talk A ann {start / 16000} {len(samples) / 16000} {utterance.text}\n"
    soundfile.write(tmp_path / "talk.wav", samples / abs(samples).max() / 2, 16000)
    stm_path, ctm_path = tmp_path / "talk.stm", tmp_path / "talk.ctm"
    stm_path.write_text(stm)
    run(folder, stm_path).write(ctm_path)
    assert {line[:7] for line in ctm_path.read_text().splitlines()} == {"talk A "}
    assert json.loads(segmul("score", stm_path, ctm_path, "--json").out)["error_rate"] == 0
    if shutil.which("sctk"):
        sides = ["-r", stm_path, "stm", "-h", ctm_path, "ctm", "-o", "pra", "stdout"]
        report = subprocess.check_output(["sctk", "sclite", *sides], text=True)
        assert re.findall(r"(?m)^HYP: +(.*?) *$", report) == list(SAID.values())


def test_words_have_the_times_of_the_best_path(folder, decoding):
    for name, lattice in read_lattices(folder / "lattices").lattices.items():
        arcs = [arc for arc in best_arcs(lattice, lattice.scores()) if lattice.word[arc]]
        starts = [word.start for word in decoding.words[name]]
        assert starts == pytest.approx(lattice.times[lattice.source[arcs]], abs=0.03)


def test_order_jobs_and_the_models_own_parameters_change_nothing(folder, decoding, tmp_path):
    model = edited_model(tmp_path, "-cmn live\r\n-dither yes\r\n-lw 60\r\n")
    first, *others = read_corpus(folder / "test.tsv")
    corpus = [*others[::-1], replace(first, id="again"), first]
    again = run(folder, corpus, model, lattices=tmp_path / "lattices", workers=Workers(jobs=2))
    assert again.hypotheses == {**decoding.hypotheses, "again": decoding.hypotheses["u1"]}
    for name in again.hypotheses:
        found = (tmp_path / f"lattices/{name}.slf").read_text().replace("=again", "=u1")
        assert found == (folder / f"lattices/{name.replace('again', 'u1')}.slf").read_text()


def test_lattices_hold_the_hypothesis_and_its_language_score(folder, decoding):
    found = read_lattices(folder / "lattices")
    assert found.best() == found.rescored(folder / "lm.arpa").best() == decoding.hypotheses
    for lattice in found.lattices.values():
        path = best_arcs(lattice, lattice.scores())
        expected = sentence_logprob(random_ngrams(WORDS, 3), words_of(lattice, path))
        assert lattice.language[path].sum() == pytest.approx(expected * math.log(10), abs=0.01)
        assert set(lattice.vocabulary[1:]) <= set(WORDS)


def test_inner_starts_go_and_a_last_word_stays():
    nodes = "0 end(2) 20 29 29 ; 0\n1 <s> 10 19 19 ; 0\n2 <sil> 10 19 19 ; 0\n3 <s> 0 9 9 ; 0\n"
    links = "1 0 -4\n2 0 -30\n3 1 -1\n3 2 -20\nEnd\n"
    text = f"Frames 30\n{nodes}Initial 3\nFinal 0\nEdges (FROM-NODEID TO-NODEID ASCORE)\n{links}"
    lattice = parse_sphinx_lattice(text, {"<s>", "<sil>"}, 100, math.e)
    assert scored_texts(lattice) == [(-50, "end")]
    assert list(lattice.times) == [0, 0.1, 0.2, 0.3]


def test_unusable_audio_gets_an_empty_hypothesis_and_the_run_goes_on(folder, tmp_path):
    good = read_corpus(folder / "test.tsv")[0]
    speech = load_audio(good, 16000)
    clicks = np.zeros(16000, np.int16)
    clicks[::4000] = 3
    sounds = {"none": speech[:0], "zeros": 0 * speech, "short": speech[8000:8100], "faint": clicks}
    for name, samples in sounds.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, 16000)
    (tmp_path / "no-bytes.wav").touch()
    corpus = [*read_corpus(tmp_path), good, Utterance("cut", good.audio, end=len(speech) / 32000)]
    with pytest.warns(SegmulWarning) as caught:
        found = run(folder, corpus, lattices=tmp_path / "lattices").hypotheses
    assert read_lattices(tmp_path / "lattices").best() == found
    assert found.pop("cut").startswith("yellow")
    assert found == dict.fromkeys([*sounds, "no-bytes"], "") | {"u1": SAID["u1"]}
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("empty: no-bytes, none", "silence: zeros", "short"))


def test_a_dying_decoder_is_reported_and_leaves_no_lattices(folder, tmp_path):
    def kill_the_decoder(label, done, total):
        if label == "decoding" and done:
            for child in set(multiprocessing.active_children()) - others:
                os.kill(child.pid, signal.SIGKILL)

    others = set(multiprocessing.active_children())
    corpus = [replace(read_corpus(folder / "test.tsv")[0], id=f"u{at}") for at in range(20)]
    with pytest.raises(WorkerError, match=r"near u\d, after \d of 20 utterances.*process died"):
        run(folder, corpus, lattices=tmp_path / "out", workers=Workers(1, None, kill_the_decoder))
    assert not list(tmp_path.iterdir())


def test_a_model_the_decoder_refuses_is_reported_with_its_reason(folder, tmp_path):
    with pytest.raises(InputError, match=r"cannot load the model \(.*power of 2"):
        run(folder, model=edited_model(tmp_path, "-nfft 100\n"))


def test_a_model_that_keeps_no_cepstral_mean_is_decoded(folder, tmp_path):
    corpus = read_corpus(folder / "test.tsv")[1:2]
    assert run(folder, corpus, edited_model(tmp_path, "-cmn none\n")).hypotheses["u2"]


def test_a_models_recorded_settings_are_the_defaults(folder, tmp_path):
    copy = edited_model(tmp_path, "")
    ModelCard("generic", decoder={"language_weight": 6, "beam": 20}).write(copy)
    model = load_model(copy)
    used = run(folder, model=model, settings=DecodeSettings(beam=15)).settings
    assert (used.language_weight, used.beam, used.top_gaussians) == (6, 15, 4)


def test_tuning_mends_a_penalty_that_breaks_words_up(folder, tmp_path):
    dictionary = tmp_path / "words.dic"
    dictionary.write_text(f"{DICTIONARY}win W IH N\ndough D OW\n")
    lm = write_arpa(tmp_path / "lm", {**word_loop([*WORDS, "win", "dough"]), ("window",): (-3, 0)})
    inputs, options = (folder / "test.tsv", MODEL, lm), {"dictionary": dictionary, "workers": ONE}
    tuning = tune(read_corpus(inputs[0]), open_recogniser(MODEL, dictionary), lm, None, errors, ONE)
    assert tuning.errors == errors(decode(*inputs, settings=tuning.settings, **options).hypotheses)
    assert tuning.errors < errors(decode(*inputs, **options).hypotheses)


def test_new_weights_do_not_widen_the_search():
    before = DecodeSettings(language_weight=10, beam=16)
    assert before.reweighted(20, 0).for_pocketsphinx()["beam"] == before.for_pocketsphinx()["beam"]
    assert before.reweighted(5, 0).beam == 16


def test_the_command_takes_a_compressed_model_under_any_name(segmul, folder):
    lm = folder / "a; b.arpa.gz"
    lm.write_bytes(gzip.compress((folder / "lm.arpa").read_bytes()))
    files = "--model", MODEL, "--lm", lm, "--dict", folder / "words.dic"
    done = segmul("decode", folder / "test.tsv", *files, "--jobs", 1)
    assert done.out == "".join(f"{text} ({name})\n" for name, text in SAID.items())
    assert "real-time factor" in done.err
    assert "cannot be written" in segmul("decode", "no-corpus", *files, "-o", folder).err
    refused = segmul("decode", folder / "test.tsv", *files, "--language-weight", "nan")
    assert (refused.code, "from 0.1 to 100" in refused.err) == (2, True)


def test_the_english_dictionary_is_never_a_silent_default(folder):
    with pytest.raises(InputError, match="Give its dictionary with `dictionary`"):
        run(folder, dictionary=None)


def test_real_english_speech_with_a_binary_model(corpora):
    corpus = read_corpus(corpora / "an4/test")[1:2]
    lm, dictionary = ENGLISH / "en-us.lm.bin", ENGLISH / "cmudict-en-us.dict"
    with pytest.warns(SegmulWarning, match=r"7\d{4} of .* can be recognised"):
        found = decode(corpus, MODEL, lm, dictionary=dictionary, workers=ONE)
    assert "q q f" in found.hypotheses[corpus[0].id]


@pytest.mark.parametrize("order", [3, 4])
def test_hotwords_give_sphinx_the_words_that_its_model_lacks(folder, tmp_path, order):
    """With a card and an order of 4, the unit scorer rescores each lattice."""
    model = shutil.copytree(MODEL, tmp_path / "model")
    ModelCard(lang="vi" if order == 4 else "generic").write(model)
    lm = write_arpa(tmp_path / "lm.arpa", random_ngrams(["seven", "music", "table"], order))
    options = {"dictionary": folder / "words.dic", "workers": ONE, "lattices": tmp_path / "l"}
    with pytest.warns(SegmulWarning, match="1 hotwords have no pronunciation.*Zork"):
        found = decode(
            folder / "test.tsv", model, lm, hotwords=["Yellow Window", "Zork", "TABLE"], **options
        ).hypotheses
    assert (found["u1"], found["u2"]) == ("Yellow Window seven", "music TABLE")
    assert read_lattices(tmp_path / "l").best()["u1"] == "yellow_window seven"
