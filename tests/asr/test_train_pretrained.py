import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import safetensors.torch
import torch

from asr.adapt.adapter import adapt
from asr.corpus import read_corpus
from asr.corpus.audio import load_audio
from asr.decode import decode
from asr.features import decoder_input
from asr.features.network import INPUTS, WINDOW, Network
from asr.neural.checkpoint import open_checkpoint
from asr.neural.encoder import Encoded, in_windows, open_encoder
from asr.neural.engines.fast import FastWhisper
from asr.neural.loading import load_front_end, load_network
from asr.neural.networks import LayerNetwork
from asr.sphinx_files import load_model
from asr.train.distort import distorted
from asr.train.settings import TrainSettings
from asr.train.trainer import train
from eval.error_rate import score
from segmul.errors import InputError
from segmul.runtime.array_cache import ArrayCache
from segmul.runtime.workers import Workers
from tests.asr.checkpoints import WHISPER_TINY, random_wav2vec2, random_whisper
from tests.asr.toy_speech import WORDS, speak, write_corpus, write_language_model

SMALL = TrainSettings(
    lang="generic", gaussians=2, senones=30, preset="pretrained", encoder=WHISPER_TINY
)
ONE = Workers(1)
CLIP = speak(WORDS, np.random.default_rng(0))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("tiếng 'nói'")


@pytest.fixture(scope="module")
def corpus(home):
    return write_corpus(home / "train", 24, seed=1)[0]


@pytest.fixture(scope="module")
def model(home, corpus):
    train(corpus, home / "model", SMALL, workers=ONE)
    return home / "model"


@pytest.fixture(scope="module")
def lm(home):
    return write_language_model(home / "lm.arpa")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit_card(model, **changes):
    card = json.loads((model / "segmul.json").read_text())
    card["encoder"] |= changes
    (model / "segmul.json").write_text(json.dumps(card))


def test_it_recognises_and_adapts_without_a_network(home, model, lm, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")  # for the decoder's processes
    test, texts = write_corpus(home / "test", 8, seed=2)
    heard = decode(test, model, lm, lattices=tmp_path / "lattices", workers=ONE).hypotheses
    assert score(texts, heard, "generic").error_rate <= 5
    once = adapt(test, model, tmp_path / "once", workers=ONE)
    twice = adapt(test, tmp_path / "once", tmp_path / "twice", workers=ONE)
    assert once.log_likelihood < twice.log_likelihood
    assert decode(test, tmp_path / "twice", lm, workers=ONE).hypotheses == texts


def test_the_card_records_the_encoder(model):
    card, source = json.loads((model / "segmul.json").read_text()), open_checkpoint(WHISPER_TINY)
    assert card["version"] == 2
    assert card["encoder"] == {
        "name": "hf:openai/whisper-tiny",
        "revision": source.revision,
        "weights_hash": source.weights_hash,
        "layers": [3, 4],
    }


def test_a_model_without_an_encoder_keeps_the_first_version_of_the_card(tmp_path):
    stored = Path(__file__).parent / "model_version_1"
    load_model(stored).card.write(tmp_path)
    assert json.loads((tmp_path / "segmul.json").read_text()) == json.loads(
        (stored / "segmul.json").read_text()
    )


def test_a_stopped_run_resumes_and_hears_no_clip_twice(corpus, model, tmp_path, monkeypatch):
    def stop(label, done, total):
        if (label, done) == ("Network", 2):
            raise KeyboardInterrupt

    monkeypatch.delattr(FastWhisper, "features")
    with pytest.raises(KeyboardInterrupt):
        train(corpus, tmp_path / "m", SMALL, workers=Workers(2, progress=stop))
    totals = {}
    resumed = Workers(2, progress=lambda label, done, total: totals.update({label: total}))
    train(corpus, tmp_path / "m", SMALL, workers=resumed)
    assert not totals.get("Monophones") and totals["Network"]
    assert contents(tmp_path / "m") == contents(model)
    assert [path.name for path in tmp_path.iterdir()] == ["m"]


def test_a_recipe_trains_on_a_wav2vec2_folder_which_must_not_change(segmul, corpus, lm, tmp_path):
    random_wav2vec2(tmp_path / "my encoder", as_bin=True)
    (tmp_path / "r.toml").write_text(
        f'lang = "generic"\n[speech]\ntrain = "{corpus}"\ntest = "{corpus}"\n'
        f'[decode]\ndevice = "cpu"\n[[lm]]\nname = "lm"\npath = "{lm}"\n'
        '[[am]]\nname = "m"\npreset = "pretrained"\nencoder = "my encoder"\ngaussians = 1\n',
        "utf-8",
    )
    run = segmul("run", tmp_path / "r.toml", "-o", tmp_path / "out", "--jobs", 1)
    assert run.code == 0, run.err
    trained = next((tmp_path / "out").rglob("mdef")).parent
    features = decoder_input(load_model(trained), CLIP)

    moved = shutil.copytree(trained, tmp_path / "moved")
    shutil.move(tmp_path / "my encoder", moved / "encoder")
    with pytest.raises(InputError, match=r"needs its encoder, and .*my encoder is not there"):
        decode(corpus, moved, lm)
    edit_card(moved, name="encoder")
    assert np.array_equal(decoder_input(load_model(moved), CLIP), features)

    edit_card(moved, name=str(random_wav2vec2(tmp_path / "another", "abcd")))
    with pytest.raises(InputError, match="trained on an encoder with other weights"):
        decode(corpus, moved, lm)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"layers": []}, "wrong kind"), ({"layers": [4, 9]}, "has 4 layers"),
     ({"layers": [4]}, "not a whole network"), ({"weights_hash": "0"}, "other weights")],
)  # fmt: skip
def test_a_damaged_card_is_refused(corpus, model, lm, tmp_path, changes, message):
    edit_card(shutil.copytree(model, tmp_path / "m"), **changes)
    with pytest.raises(InputError, match=message):
        decode(corpus, tmp_path / "m", lm)


def test_bad_input_is_refused_before_any_work(segmul, corpus, tmp_path, monkeypatch):
    def refusal(*flags):
        run = segmul("train", corpus, "-o", tmp_path / "out" / "m", "--lang", "generic", *flags)
        assert run.code and len(run.err.splitlines()) == 1
        assert not (tmp_path / "out").exists()
        return run.err

    chosen = "--preset", "pretrained", "--encoder"
    assert "--encoder is for the preset 'pretrained'" in refusal("--encoder", WHISPER_TINY)
    assert "not a folder with a config.json" in refusal(*chosen, tmp_path)
    (tmp_path / "config.json").write_text('{"model_type": "bert", "hidden_size": 8}')
    assert "not a speech encoder" in refusal(*chosen, tmp_path)
    shutil.copy(open_checkpoint(WHISPER_TINY).folder / "config.json", tmp_path)
    assert "has no model.safetensors" in refusal(*chosen, tmp_path)
    assert "--device is 'gpu'" in refusal(*chosen, WHISPER_TINY, "--device", "gpu")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    assert "of disk, and 1 MB is free" in refusal(*chosen, WHISPER_TINY)
    monkeypatch.setattr("segmul.runtime.resources.free_memory", lambda: 10**8)
    assert "of memory, and 100 MB is free" in refusal(*chosen, WHISPER_TINY)
    monkeypatch.setattr("asr.neural.checkpoint.find_spec", lambda _: None)
    assert "pip install '.[neural]'" in refusal("--preset", "pretrained")


def test_whispers_layers_are_those_of_transformers():
    checkpoint = open_checkpoint(WHISPER_TINY)
    exact = LayerNetwork(checkpoint, [2, 3], "cpu", int8=False)
    inputs = load_front_end(checkpoint)(CLIP / 2**15, sampling_rate=16000, return_tensors="pt")
    whole = load_network(checkpoint, "WhisperModel").encoder
    theirs = whole(inputs.input_features, output_hidden_states=True).hidden_states
    ours = exact._whisper_states(inputs.input_features)
    assert len(ours) == 4 and all(torch.allclose(ours[n], theirs[n], atol=1e-3) for n in (2, 3))
    fast, plain = (
        in_windows(n.features, CLIP) for n in (FastWhisper(checkpoint, [2, 3], 1), exact)
    )
    assert (fast - plain).std() < 0.15 * plain.std()


@pytest.mark.parametrize("stable", [False, True])
def test_the_top_layer_is_the_layers_own_output(tmp_path, stable):
    checkpoint = open_checkpoint(random_wav2vec2(tmp_path, do_stable_layer_norm=stable))
    weights = safetensors.torch.load_file(tmp_path / "model.safetensors")
    weights["wav2vec2.encoder.layer_norm.bias"] += torch.arange(16)
    safetensors.torch.save_file(weights, tmp_path / "model.safetensors")
    whole, outputs, wave = load_network(checkpoint, "AutoModel"), [], CLIP[:8000] / 2**15
    whole.encoder.layers[0].register_forward_hook(lambda *call: outputs.append(call[2]))
    whole(load_front_end(checkpoint)(wave, sampling_rate=16000, return_tensors="pt").input_values)
    expected = torch.nn.functional.layer_norm(outputs[0][0].squeeze(), [16])
    for int8, error in (False, 1e-4), (True, 0.02):
        found = LayerNetwork(checkpoint, [1], "cpu", int8).features(wave)
        assert np.abs(found - expected.numpy()).max() < error


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: random_whisper(folder, mels=128),
        random_wav2vec2,
        lambda folder: random_wav2vec2(
            folder, kind="Wav2Vec2ForPreTraining", do_stable_layer_norm=True
        ),
    ],
)
def test_a_clip_of_any_length_gets_a_row_every_20_ms(tmp_path, make):
    encoder = open_encoder(make(tmp_path), None).network()
    for length in (1, 320, 321, 15 * 16000 + 1, 47 * 16000):
        rows = in_windows(encoder.features, np.resize(CLIP, length))
        assert rows.shape == (-(-length // 320), 16) and np.isfinite(rows).all()


def test_windows_join_where_they_were_cut():
    samples = np.random.default_rng(0).integers(1, 1000, 50 * 16000).astype(np.int16)
    ratios = in_windows(lambda wave: wave[::320, None], samples)[:, 0] / samples[::320]
    assert np.allclose(ratios, ratios[0])


def test_the_cache_keeps_to_its_budget_and_mends_damage(tmp_path, monkeypatch):
    cache, made = ArrayCache("test", str(tmp_path)), {"rows": np.arange(5000)}
    keys = b"a", b"b", b"c"
    for at, key in enumerate(keys):
        cache.get(key, made.copy)
        os.utime(cache.path(key), (at, at))
    cache.get(b"a", pytest.fail)
    size = cache.path(b"a").stat().st_size
    monkeypatch.setattr("segmul.runtime.array_cache.MAX_STORED_BYTES", 2 * size)
    cache.trim()
    assert [cache.path(key).exists() for key in keys] == [True, False, True]
    with cache.path(b"a").open("r+b") as file:
        file.seek(size // 2)
        file.write(bytes(1000))
    assert np.array_equal(cache.get(b"a", made.copy)["rows"], made["rows"])


def test_features_lose_little_as_bytes():
    rows = np.random.default_rng(0).normal(size=(50, 8)).astype("f")
    assert np.abs(Encoded.of(rows).at(np.arange(50), 50) - rows).max() < np.ptp(rows) / 500


def test_scaling_folds_into_the_first_layer():
    def normal(*shape):
        return random.normal(size=shape).astype(np.float32)

    random = np.random.default_rng(0)
    network = Network(normal(INPUTS + 6, 8), normal(1, 25, 8), normal(9, 4))
    frames, encoded, scaling = normal(21, INPUTS // WINDOW), Encoded.of(normal(11, 5)), normal(2, 5)
    plain = network(frames, encoded.mapped(*scaling))
    assert np.allclose(network.after(*scaling)(frames, encoded), plain, atol=1e-3)


def test_a_distorted_copy_is_the_same_each_time(corpus):
    for utterance in read_corpus(corpus):
        samples = load_audio(utterance, 16000)
        copy = distorted(samples, 1)
        assert np.array_equal(copy, distorted(samples, 1)) and np.abs(copy).max() == 30_000
        assert 0.85 < len(copy) / len(samples) < 1.17 and not np.array_equal(copy, samples)
