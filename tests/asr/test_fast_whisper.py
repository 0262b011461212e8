"""The int8 engine with its thinned padding, against plain float32 and brute force."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from asr import FusionSettings, decode_corpus, read_corpus
from asr.corpus.audio import load_audio
from asr.neural.checkpoint import open_checkpoint
from asr.neural.engines.exact import ExactWhisper
from asr.neural.engines.fast import FastWhisper, log_mel
from asr.neural.loading import load_front_end
from asr.neural.whisper.alignment import warp
from asr.neural.whisper.vocabulary import read_vocabulary
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import SegmulWarning
from segmul.runtime.onnx_graph import Graph, _int8, session
from segmul.runtime.workers import Workers
from tests.asr.checkpoints import WHISPER_TINY, random_whisper

SAID = ["we can see the sun today", "thank you", "the train to the city leaves at nine every day"]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speech")
    write_speech(folder, {"test": [Prompt(f"u{n}", s, "en-us+m3") for n, s in enumerate(SAID)]})
    return read_corpus(folder / "test.tsv")


@pytest.mark.parametrize("spread", ["normal", "signed", "gelu"])
def test_an_int8_product_is_near_the_true_one_and_the_same_in_any_batch(spread):
    random, graph = np.random.default_rng(0), Graph()
    weight, bias, rows = (random.normal(size=s).astype("f") for s in [(40, 96), 40, (9, 96)])
    if spread != "normal":
        rows *= random.uniform(2, 50, (9, 1)).astype("f")
    rows = np.maximum(rows, -0.17) if spread == "gelu" else rows
    product = session(graph.finish({"y": graph.linear(graph.input("x"), weight, bias, spread)}))
    found, true = product.run(None, {"x": rows})[0], rows @ weight.T + bias
    assert ((found - true).std(axis=1) < 0.03 * true.std(axis=1)).all()
    assert np.array_equal(product.run(None, {"x": rows[2:3]})[0], found[2:3])


def test_no_pair_of_products_overflows_16_bits():
    levels = _int8(np.random.default_rng(0).uniform(0.5, 1, (50, 64)).astype("f"))[0].astype(int)
    assert 255 * np.abs(levels[::2] + levels[1::2]).max() <= 2**15 - 1


@pytest.mark.parametrize("bins", [80, 128])
def test_the_spectrogram_is_that_of_transformers(tmp_path, bins):
    wave = np.random.default_rng(0).normal(0, 0.1, 480_000).astype("f").cumsum() / 100
    front_end = load_front_end(open_checkpoint(random_whisper(tmp_path, mels=bins)))
    theirs = front_end(wave, sampling_rate=16000).input_features[0]
    assert np.abs(log_mel(wave, bins) - theirs.T).max() < 0.01


@pytest.mark.parametrize("seed", range(30))
def test_warping_finds_the_best_of_all_paths(seed):
    random = np.random.default_rng(seed)
    scores = random.normal(size=random.integers(1, 6, 2)).astype("f")
    tokens, frames = scores.shape

    def best_sum(starts):
        """A token ends on the next one's first frame, or on the one before it."""
        ends = [(max(start, after - 1), after) for start, after in itertools.pairwise(starts)]
        own = zip(scores, starts, [*ends, [frames - 1]], strict=True)
        return sum(max(row[start : end + 1].sum() for end in lasts) for row, start, lasts in own)

    paths = itertools.combinations_with_replacement(range(frames), tokens - 1)
    assert best_sum(warp(scores)) == pytest.approx(max(best_sum([0, *p]) for p in paths), abs=1e-4)


@pytest.mark.parametrize("seconds", [0, 9.5, 29.9])
def test_each_tokens_probabilities_are_near_the_exact_ones(corpus, seconds):
    checkpoint, clip = open_checkpoint(WHISPER_TINY), load_audio(corpus[2], 16000)
    clip = np.resize(clip, int(16000 * seconds) or len(clip))
    vocabulary = read_vocabulary(checkpoint)
    text = [vocabulary.pieces.index(f" {word}".encode()) for word in SAID[2].split()]
    tokens, size = [vocabulary.start, vocabulary.languages["en"], *vocabulary.task, *text], 51_865

    def chances(network):
        found = np.zeros((len(tokens), size))
        with network.batch([network(clip)]) as batch:
            for at, token in enumerate(tokens):
                hidden = batch.step([token], [tuple(range(at))], [1])
                [log_probs], [best] = batch.best(hidden, np.zeros(size, np.float32), size)
                found[at, best] = np.exp(log_probs)
        return found[3:]

    exact, fast = chances(ExactWhisper(checkpoint, "cpu")), chances(FastWhisper(checkpoint, (), 1))
    assert (exact * np.log((exact + 1e-20) / (fast + 1e-20))).sum(axis=1).mean() < 0.03


def test_cores_and_neighbours_change_no_result(corpus, tmp_path, monkeypatch):
    def words(clips, jobs):
        monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path / str(jobs)))
        found = decode_corpus(clips, WHISPER_TINY, lang="en", workers=Workers(jobs))
        return found.words

    together = words(corpus, 1)
    assert all(words([clip], 2) == {clip.id: together[clip.id]} for clip in corpus)


def test_the_default_is_the_fast_path_and_imports_no_torch(corpus):
    code = (
        "import sys, segmul\n"
        f"found = segmul.decode_corpus({str(corpus[1].audio)!r}, {str(WHISPER_TINY)!r})\n"
        "print(found.settings.exact, {'torch', 'transformers', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("False set()\n", "")


def test_an_exact_decode_ends_with_its_own_last_line(corpus):
    command = [sys.executable, "-m", "recipes", "decode", corpus[1].audio, "--model", WHISPER_TINY]
    done = subprocess.run([*command, "--exact"], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith("decoded ")


def test_a_fallback_to_float32_is_announced_and_recorded(tmp_path):
    model = random_whisper(tmp_path / "model", activation_function="relu")
    soundfile.write(tmp_path / "a.wav", np.zeros(1600), 16000)
    with pytest.warns(SegmulWarning) as caught:
        assert decode_corpus(tmp_path / "a.wav", model).settings.exact
    assert "runs in float32" in str(caught[0].message)


def test_a_recipe_is_exact_unless_it_says_otherwise(segmul, corpus, tmp_path):
    (tmp_path / "test.tsv").write_text(f"id\taudio\ttext\nu\t{corpus[1].audio}\t{SAID[1]}\n")
    model = f'path = "{random_whisper(tmp_path / "model", max_target_positions=8)}"'
    (tmp_path / "r.toml").write_text(
        f'lang = "generic"\n[speech]\ntest = "test.tsv"\n[[am]]\nname = "a"\n{model}\n'
        f'[[am]]\nname = "b"\n{model}\ndecode = {{ exact = false }}\n'
    )
    assert segmul("run", tmp_path / "r.toml", "-o", tmp_path / "out").code == 0
    systems = json.loads((tmp_path / "out/results.json").read_bytes())["systems"]
    assert [system["settings"]["exact"] for system in systems] == [True, False]


def test_a_damaged_encoding_is_made_again(corpus, tmp_path, monkeypatch):
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path))
    job = {"lang": "en", "settings": FusionSettings(beam_size=1)}
    before = decode_corpus(corpus[:1], WHISPER_TINY, **job).words
    [kept] = tmp_path.glob("encoded*/*.npz")
    with kept.open("r+b") as file:
        file.seek(1000)
        file.write(bytes(kept.stat().st_size // 2))
    assert decode_corpus(corpus[:1], WHISPER_TINY, **job).words == before
